// The paths that most often gave a server error, from access logs that may be gzipped.
// Usage: node log-report.js access.log access.log.1.gz …
import { cmd, mapLines } from "pipewright";

const REQUEST = /"[A-Z]+ (?<path>[^ ?]+)\S* [^"]*" (?<status>\d{3}) /;

const failedPath = mapLines((line) => {
  const { path, status } = REQUEST.exec(line)?.groups ?? {};
  return status?.startsWith("5") ? path : undefined;
});

const report = cmd("gzip", "--decompress", "--stdout", "--force", "--", process.argv.slice(2))
  .pipe(failedPath)
  .pipe("sort")
  .pipe("uniq", "-c")
  .pipe("sort", "-rn")
  .pipe("head", "-n10")
  // Logs hold whatever clients sent, which is not always UTF-8.
  .encoding("utf-8", { lossy: true });

for await (const line of report.lines()) console.log(line.trim());
