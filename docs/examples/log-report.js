// The paths that most often gave a server error, from access logs that may be gzipped.
// Usage: node log-report.js access.log access.log.1.gz …
import { mapLines, sh } from "pipewright";

const REQUEST = /"[A-Z]+ (?<path>[^ ?]+)\S* [^"]*" (?<status>\d{3}) /;

const failedPath = mapLines((line) => {
  const { path, status } = REQUEST.exec(line)?.groups ?? {};
  return status?.startsWith("5") ? path : undefined;
});

const report = sh`gzip -dcf -- ${process.argv.slice(2)} | ${failedPath} | sort | uniq -c | sort -rn | head -n10`;

// Logs hold whatever clients sent, which is not always UTF-8.
for await (const line of report.encoding("utf-8", { lossy: true }).lines()) console.log(line.trim());
