### plain commands, pipes and redirections
printf 'b\na\n' | sort | tee sorted > copy; cat < copy >> sorted; ls nowhere 2>&1 | wc -l; ls nowhere &> err; echo to-err >&2
### statuses without set -e or pipefail
false; echo $?; false | true; echo $? "${PIPESTATUS[*]}"; no-such-program; echo $?; echo a | no-such-program | cat; echo $?; ./a.txt; echo $?; sh -c 'exit 7'
### pipefail and SIGPIPE
set -o pipefail; false | true; echo $?; yes | head -n1; echo $?; while :; do echo y; done | head -n1; echo $?
### a failed redirection
cat < missing; echo $?; echo x > no/such/file; echo $?; { echo no; } < missing; echo $?; nothing-here > made; ls made
### errexit and its exceptions
set -e
false && echo no; ! true; false || echo or; if false; then :; fi; while false; do :; done
f() { false; echo "goes on"; }; f && echo ok; x=$(false; echo sub); echo "$x"; echo "$(false)"
g() { local y=$(false); echo local; }; g
(exit 3); echo unreachable
### errexit at the end of a function
set -e; f() { [ -n "" ] && echo no; }; f || echo "failed $?"; g() { return 4; }; g; echo unreachable
### errexit in an assignment
set -e; x=$(echo a; exit 5); echo unreachable
### a failure that is put aside
set -e; x=$(grep nothing a.txt || true); echo "[$x] $?"; (false || :); echo $?
### set +e
set -e; set +e; false; rc=$?; set -e; echo $rc; (( 0 )); echo unreachable
### nounset
set -u; echo "${MISSING:-d} ${MISSING-}${MISSING+x} $GIVEN $#"; if false; then v=1; fi; (echo "$v"); (echo "$9"); echo "$MISSING"; echo unreachable
### xtrace
exec 2> trace; set -x; ls a.txt; echo 'a b'; set +x 2>/dev/null; : > trace
### variables and the environment
a=1; export B=2; C=3; export C; D=4 sh -c 'echo "$a|$B|$C|$D"'; B=5; printenv B; unset B; printenv B; GIVEN="$GIVEN!"; printenv GIVEN
V=${V:-default}; : "${W:=other}"; echo "$V $W"; readonly R=r; a+=x; echo "$a$R"; export $(echo E=e F=f); printenv E F
### allexport and indirection
set -a; x=1; set +a; printenv x; name=x; echo "${!name}"; other=none; echo "${!other:-unset}"
### local variables and dynamic scope
x=global; show() { echo "$x"; x=changed; }; f() { local x=local y; show; echo "$x [$y]"; }; f; show; echo "$x"
g() { local x=$x; x+=!; echo "$x"; }; g; echo "$x"; h() { printenv T; }; T=temp h; echo "[$T]"
### a loop in a function changes its caller's variable
f() { for i in x y; do :; done; }; for i in 1 2; do f; echo $i; done; g() { local i=1; f; echo $i; }; g; for j in a; do for j in "${j}1"; do :; done; echo $j; done
### name references
fill() { local -n into=$1; into+=("$2"); }; f() { local mine=(a); fill mine "it's"; echo "${mine[@]@Q}"; }; f
### recursion
fact() { local n=$1; if (( n <= 1 )); then echo 1; else echo $(( n * $(fact $((n - 1))) )); fi; }; fact 5
walk() { d=$1; [ "$1" -gt 0 ] && walk $(($1 - 1)); echo "$d"; }; walk 2
### positional parameters
echo "$# $1 ${2} [$3] $*"; printf '[%s]' "$@" $@ "$*" "x$@y" "${@:2}" "${@:2:1}" "${@: -1}"; shift; echo "$1"; shift 9; echo $? $#
(shift; echo "$#"); echo $#; set -- a "b c"; for w; do echo "$w"; done; f() { shift; echo "$1" $#; }; f 1 2 3; set --; printf '[%s]' "$@" "a$@"
### getopts
parse() { local OPTIND o; while getopts ":ab:c" o; do case $o in a|c) echo "flag $o";; b) echo "b=$OPTARG";; :) echo "missing $OPTARG";; \?) echo "unknown $OPTARG";; esac; done; shift $((OPTIND - 1)); echo "rest: $*"; }
parse -ac -b one -btwo -z -- -a rest; parse -b; parse plain -a
### parameter operators
p=/usr/lib/file.tar.gz; e=; star='*'
echo "${p#*/} ${p##*/} ${p%.*} ${p%%.*} ${#p} ${p:5} ${p:5:3} ${p: -2} ${p:1:-3} ${p/l/L} ${p//l/L} ${p/#\/usr/x} ${p/%gz/xz} ${p//[a-f]} ${p^^} ${e:-d} [${e-d}] [${e:+x}] ${p:+x}"
w=word; echo "${w^} ${p#"$star"} ${p#$star/} ${p//\//_} ${w//?/$star}"; printf '[%s]' ${w:+-f "$p x"} ${e:+-f "$p"} ${e:-"a b" c}; (: "${e:?is empty}"); echo $?
### quoting
printf '[%s]\n' 'a`b' "c\`d" '${x}' "\${x}" 'back\slash' "tab	x" $'n\nl\t\x41' 'it'\''s' "*/" '/* x */' "é😀" '' \\ a\ b '$' "a$" '\u' 'x\' --opt="a b"
/usr/bin/printf '[%s]\n' 'a`b' "c\`d" '${x}' 'back\slash' $'n\nl' 'it'\''s "q"' '' \\ '$' '\u' '\1' '#' '~' '{a,b}' if a=b '$'"$GIVEN" "<$GIVEN>"
### word splitting and IFS
v=' a  b	c '; printf '[%s]' $v x$v "y"$v"z" $e "$e"; IFS=:; v='a::b:'; printf '[%s]' $v; set -- 1 2; echo "$*"; IFS=': '; v='a : b  c'; printf '[%s]' $v; unset IFS; printf '[%s]' $v
### braces, globs and tildes
echo a{b,c{1,2}}d {1..3} {08..10} {c..a} {1..9..4} x{,y} {1..6} {a}; printf '[%s]' *.txt sub/* no*match "*".txt; g='*.txt'; ls $g; d=sub; ls "$d"/*.txt ~/a.txt | wc -l
p=~/x:~; [ "$p" = "$HOME/x:$HOME" ] && echo tilde; shopt -s nullglob dotglob; for f in none* *; do echo "$f"; done; set -f; echo *
### arrays
a=(x "y z"); a+=(w); a[5]=v; printf '[%s]' "${a[@]}" ${a[@]} "${a[*]}" "${#a[@]}" "${!a[@]}" "${a[1]}" "${a[-1]}" "$a" "${a[@]:1:2}" "${a[@]/#/-}" "${#a[1]}"
unset 'a[1]'; echo "${a[@]}"; e=(); printf '<%s>' ${e[@]+"${e[@]}"} "${e[@]:-none}"; b=($(echo 1 2) *.txt); for i in "${!b[@]}"; do echo "$i ${b[i]}"; done; (b+=(sub)); echo ${#b[@]}
### arrays with gaps
a=(p q r s); unset 'a[3]' 'a[0]'; a+=(t); echo "${!a[@]} ${#a[@]} ${a[-1]}"; a[9]=z; printf '[%s]' "${a[@]:1:2}" / "${a[@]:4}" / "${a[@]: -7:2}" / "${a[@]:0:0}"
unset 'a[-1]'; a+=(u); unset 'a[-2]'; i=-1; a[i]=last; (( a[i - 2] = 7 )); for k in "${!a[@]}"; do echo "$k=${a[k]}"; done
### gaps through a name reference
drop() { local -n list=$1; unset 'list[1]'; }; show() { local -n items=$1; printf '[%s]' "${items[@]}" "${#items[@]}"; }
a=(x y z); drop a; printf '[%s]' "${a[@]}" "${#a[@]}"; b=(x); b[3]=y; show b
### indirect names
for ((i = 1; i <= $#; i++)); do printf '[%s]' "${!i}"; done; last() { echo "${!#}"; }; last a "b c"; a=(p q); declare -A m=([k]=v)
for name in 'a[1]' 'a[-2]' 'a[5]' 'm[k]' 'i[0]' 9; do echo "${!name-unset}"; done; name=; echo "${!name}"
### unsetting every element
a=(1 2 3); unset 'a[@]'; echo "${#a[@]}"; a+=(x); echo "${!a[@]}"
### defaults inside quotes
y=set; printf '[%s]' "${x:-~}" "${x:-~/$y}" "${x:-${z:-~/a}}" "${x:-a\b}" "${x:-a\b\$$y*}" "${x:-'$y'}" "${x:-"$y z"}" ${x:-~/a}
### associative arrays
declare -A m=([one]=1 ["t w o"]=2); m[three]=3; k=one; m[$k]+=0; (( m[three]++ )); unset 'm[t w o]'; for k in "${!m[@]}"; do echo "$k=${m[$k]}"; done | sort; echo "${#m[@]} ${m[none]:-no}"
### arithmetic
i=5; echo $((i++ + 2)) $((--i)) $((7 / -2)) $((-7 % 3)) $((2 ** 62 * 4)) $((1 << 40)) $((0x10 + 010 + 2#11)) $((i > 2 ? 1 : 2)) $((!i)) $((~i & 6 | 1)) $((i == 5 && 0 || 3)) $((1 - (2 - 3))) $((2 * (3 + 4)))
(( i += 2, j = i * 2 )); let k=j-1 k++; echo $i $j $k $((unset_one + 1)) $((10#08)) $((1700000000000000001 - 1)); declare -i n=2+3; n+=1; echo $n; for ((x = 0; x < 3; x++)); do printf %s $x; done; s=$(echo 4); echo $((s-- * 2)) $s
### if, and tests
for v in "" a 5 -n; do if [ -z "$v" ]; then echo empty; elif [ "$v" = a ]; then echo a; elif [ "$v" -gt 3 ] 2>/dev/null; then echo big; else echo other; fi; done
[ -f a.txt -a -d sub ] && echo files; [ ! -e nope -o -s a.txt ] && echo either; [ -x a.txt ] || echo plain; e=; [ $e ] || echo none; [ x$e = x ] && echo x; test 1 -ne 2; echo $?; [ \( a = b \) -o a != b ] && echo group; [ "$v" -ne 1 ] || echo invalid
### double brackets
v='v1.22 rc'; p='v*'; [[ $v == v1.* && $v != *x ]] && echo glob; [[ $v == $p ]] && echo var; [[ $v == "$p" ]] || echo quoted; [[ $v == @(a|v*) && ! -z $v ]] && echo ext; [[ a < b && 2 -lt 10 ]] && echo order
if [[ $v =~ ^v([0-9]+)\.([[:digit:]]{2})" "(x)?(.*)$ ]]; then echo "${BASH_REMATCH[1]} ${BASH_REMATCH[2]} [${BASH_REMATCH[3]}] ${#BASH_REMATCH[@]}"; fi; r='^[^\]+$'; [[ $v =~ $r ]]; echo $?; [[ -v v ]] && echo set
### comparisons that the compiler could see through
x=a; if [ "$x" = b ]; then echo b; fi; y=$1; [ "$y" != first ] && exit 1; [ "$y" = other ] || echo narrowed; case $y in one) ;; *) [ "$y" = one ] || echo default;; esac; [ $# -eq 4 ] || exit; [ $# -eq 2 ] || echo count; [ a = b ] || echo constant
### case
for w in start stop x.txt "a b" 7 other; do case "$w" in start) echo go;& stop) echo fell; continue;; other) break;; esac; case $w in *.txt|*.md) echo text;; "a b") echo spaced;; [0-9]) echo digit;; *) echo no;; esac; done; false; case a in b) ;; esac; echo $?
### loops
for i in 1 2 3; do for j in a b c; do [ $j = b ] && continue 2; [ $i = 3 ] && break 2; echo $i$j; done; done; echo "after $i"; n=0; until [ $n -ge 2 ]; do n=$((n + 1)); done; echo $n; for k in a b; do false; done; echo $?; while false; do :; done; echo $?
### while read
while read -r first rest; do echo "[$first][$rest]"; done < a.txt; printf 'x\\ty  \nlast' | while IFS= read -r l || [ -n "$l" ]; do echo "[$l]"; done; count=0; cat a.txt | while read l; do count=$((count + 1)); done; echo $count
while read -r l; do count=$((count + 1)); done < <(cat a.txt); echo "$count [$l]"; printf 'a\0b c\0' | while read -r -d '' f; do echo "$f"; done; while read -r -u 3 w; do echo "$w"; done 3< a.txt
### read
read -r a; head -n1; IFS=: read -r x y <<< 'a:b:c'; echo "$a $x $y"; IFS=, read -ra parts <<< '1,,2,'; echo ${#parts[@]}; read e f <<< 'a\ b c\\d '; echo "[$e][$f]"; read -r < a.txt; echo $REPLY; read -r z < /dev/null; echo $?; mapfile -t lines < a.txt; echo "${lines[1]}"
### return from inside a redirected loop
find_line() { while read -r l; do [ "$l" = "$1" ] && return 0; done < a.txt; return 1; }; find_line three && echo found; find_line no || echo "not $?"; cat
### functions in pipes, substitutions and redirections
up() { tr a-z A-Z; }; gen() { echo "$1"; echo warn >&2; seq 2; }; gen x | up | cat; v=$(gen y 2>&1 | up); echo "$v"; gen z > out 2> err; up < a.txt; gen w |& up; big() { seq 50000; }; big | up | wc -l; x=$(big); echo ${#x}; gen "$(echo e >&2)" 2>/dev/null
### subshells have their own state
x=1; (x=2; cd sub; export Y=y; set -e; echo $x; ls); echo "$x [$Y]"; ls a.txt; bump() { x=$((x + 1)); }; bump | cat; v=$(bump; echo $x); bump; echo $x $v; (exit 4); echo $?; (trap 'echo inner' EXIT; echo body)
### here-documents
name=world; cat <<END
hello $name `echo tick` $(echo sub) \$no "q" \\ \
joined
END
cat <<'END' > quoted
$name `x` \n ${y} */
second line that is long enough to be kept on lines of its own, \
END
if true; then
	cat <<-END | tr a-z A-Z
		tabbed $name
	END
fi
cat <<END
END
### background jobs
(echo a > one; exit 3) & p=$!; sh -c 'exit 4' & q=$!; wait $p; echo $?; wait $q; echo $?; for i in 1 2; do echo $i > "job$i" & done; wait; sleep 600 & kill $!; wait $! 2>/dev/null; echo $?; x=1; { cat a.txt >/dev/null; echo $x; } & x=2; wait
### traps
tmp=file; touch $tmp; trap "rm -f '$tmp'; echo \"bye \$?\"" EXIT; tmp=other; trap 'echo usr' USR1; kill -USR1 $$; echo after; exit 3
### a trap that reads the status
set -eE; finish() { local rc=$?; echo "rc $rc"; exit 9; }; trap finish EXIT; trap 'echo failed' ERR; sh -c 'exit 2'
### a bare exit in a trap
(trap 'false; exit' EXIT); echo $?; finish() { echo bye; exit; }; trap finish EXIT; exit 3
### the script's output through tee
exec > >(tee log) 2>&1; echo out; sh -c 'echo err >&2; exit 4'
### a background job that reads until the script ends
mkfifo queue; (cat queue; echo end) | cat & exec 3> queue; echo job >&3
### tildes after a name, and quotes in a here-document's default
echo a=~/x b=~ c=1:~/y --d=~/z e=f=~/w "g"=~/v; y=set; cat <<END
${x:-'$y'} ${x:-"$y"} ${x:-~}
END
### tildes in the elements of an array
a=(x=~/y z=1:~/w ~/v); echo "${a[@]}"
### process substitutions inside other subshells
cat <(cat <(echo nested)); x=$(tee >(wc -l) < a.txt > /dev/null); echo "[$x]"; cat a.txt | tee >(tr a-z A-Z) | sort | sed 's/^/piped /'
### expansions belong to their subshell
i=0; seq $((++i)) | cat; (seq $((i += 2))); x=$(ls ${d:=sub}); echo "$i [$d] $x"; (ls ${none:?missing}); echo "after $?"; echo two | grep "$(read w; echo $w)" a.txt
### a trap that ends the background
(while :; do sleep 1; done) >/dev/null 2>&1 & trap "kill $!" EXIT; echo done
### exec
exec 3> three; echo a >&3; exec 3>&-; echo b >&3; exec 4>&1 > log; echo logged; exec >&4; trap 'echo no' EXIT; exec sh -c 'echo last; exit 6'; echo unreachable
### directories
cd sub; basename "$PWD"; cd - >/dev/null; pushd sub; ls; popd; cd nowhere; echo $?; (cd sub && cat d.txt > e.txt); [ "$(pwd)" = "$HOME" ] && echo home
### finding and computing commands
f() { echo "f $1"; }; command -v ls; command -v f; command -v nope || echo $?; if command -v sort >/dev/null 2>&1; then echo has; fi; type -t f; for c in f echo "printf %s\n"; do $c arg; done; retry() { "$@" || "$@"; }; retry f twice; $nothing; ls() { command ls -d "$@"; }; ls sub
### redefined functions
if [ -n "$1" ]; then say() { echo one; }; else say() { echo two; }; fi; say; outer() { inner() { echo in; }; inner; }; outer; my-func::x() ( cd sub; ls ); my-func::x; delete() { echo kw; }; delete; run=1; echo $run
### process substitution
diff <(echo a) <(echo b); echo $?; show() { cat "$1"; }; show <(echo fn); echo out > >(cat) | cat; x=$(< a.txt); echo "$x"
### printf and echo
printf '%5s|%-5s|%.2s|%05d|%+d|%x|%o|%c|%%|%5.1f|%e|%g|%b|%q|%*d\n' a b cdef 42 7 255 8 xyz 2.25 1234.5 0.0001 'a\tb' "it's a" 3 1; printf '%s-%s\n' 1 2 3; printf '%d\n' "'A" 0x10 x; echo $?; printf -v v '%03d' 7; echo $v; printf '\101\x41\u00e9\n'; printf -- '-%s\n' a
echo -n a; echo -e 'b\tc\0101\cd'; echo -E 'e\n'; o=-n; echo $o x; echo -- - "%s %d"; echo
### literal eval, and time
eval 'x=1; echo $x'; { time true; } 2>/dev/null; echo $?
### the status of the round before
false; for x in a b c; do s=$?; echo "$x $s"; [ $x = a ]; done; echo $?
for x in a b; do s=$?; echo "$x $s"; false; continue; done
false; for ((i = 0; i < 3; i++)); do echo $?; ((i)); done
### comments
# */ ` ${ @ts-nocheck
echo a#b "#" # trailing
f() {
  # inside
  echo $# ${#}
}; f
