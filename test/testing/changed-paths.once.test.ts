// What the guard on paths takes each tool to change. A path ends in "@" where a link there is followed.
import { expect, test } from "vitest";
import { changedPaths, changesFiles } from "../../src/run/check/changed-paths.js";

const TABLE = `
  rm -rf a b                              | a b
  rm -- -a --b                            | -a --b
  rm - ""                                 | -
  rmdir -p a                              | a
  unlink a                                | a
  mkdir -pm 755 a                         | a
  mkdir -m755 a                           | a
  mkdir --mode 755 a --mode=700 b         | a b
  mkdir --mo 755 --parents a              | a
  mkfifo -m 600 a                         | a
  touch -r old -d today -t 01010000 a     | a@
  truncate -s 0 --reference old a         | a@
  shred -n 1 -s 1 a                       | a@
  tee -a a - /dev/null /dev/fd/12 /dev/sda | a@ /dev/sda@
  chmod 755 a b                           | a@ b@
  chmod -x a                              | a@
  chmod -x ../a b                         | ../a@ b@
  chmod -x d/a b                          | d/a@ b@
  chmod --reference old a b               | a@ b@
  chown -R me:us a                        | a@
  chgrp us a                              | a@
  mv a b c                                | a b c@
  mv -t d a b                             | a b d@
  mv -S .old a b                          | a b@
  cp a x/b d                              | d@ d/a@ d/b@
  cp --target-directory=d a               | d@ d/a@
  cp -l a b                               | a b@ b/a@
  cp a /dev/null                          |
  ln -s a b                               | b@
  ln -s a                                 | .@
  ln a b                                  | a b@
  install -m 755 -o me -g us a b          | b@
  install -d a b                          | a b@
  rsync -e ssh a b --exclude c            | b@
  rsync --remove-source-files a b         | a@ b@
  sort -t o -k 1 a                        |
  sort -ro b a                            | b@
  uniq -f 1 a                             |
  uniq a b                                | b@
  dd if=a of=b bs=1                       | b@
  unzip a.zip                             | .@
  unzip a.zip -d b                        | b@
  unzip -l a.zip                          |
  gzip -S .z a                            | a
  gzip -c a                               |
  gunzip --test a                         |
  tar czf a.tgz b                         | a.tgz@
  tar -cf - b                             |
  tar cfC a.tar d b --remove-files /c     | a.tar@ ./d/b /c
  tar xf a.tar                            | .@
  tar -xf a.tar -C b -C c                 | ./b/c@
  tar -xf a.tar -C b -C /c                | /c@
  tar -xPf a.tar                          | /@
  tar -xOf a.tar                          |
  tar tf a.tar                            |
  find a -name b                          |
  find -L a b -name c -delete             | a@ b@
  find -delete                            | .@
  find a -fprint b -fls c                 | b@ c@
  sed s/a/b/ a                            |
  sed -i s/a/b/ a b                       | a b
  sed -i.efl s/a/b/ a                     | a
  sed -i "" s/a/b/ a                      | a
  sed -ni -e p a                          | a
  sed --in-place --follow-symlinks -f s a | a@
  cat a                                   |`;

test.each(
  TABLE.trim()
    .split("\n")
    .map((row) => row.split("|").map((cell) => cell.trim())),
)("%s", (command, expected) => {
  const [tool, ...args] = command.split(" ").map((word) => word.replace('""', ""));
  const changes = changedPaths(tool, args).map(({ path, followsLink }) => path + (followsLink ? "@" : ""));
  expect([changes.join(" "), changesFiles(tool)]).toEqual([expected, tool !== "cat"]);
});
