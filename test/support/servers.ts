import { createServer } from "node:net";
import { cmd } from "pipewright";

/** A port on loopback that was free a moment ago. */
export async function freePort() {
  const probe = createServer();
  await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Answers with its pid, and exits when asked for /exit/CODE. */
export const SERVER = `const server = http.createServer(({ url }, reply) => {
  if (url.startsWith("/exit/")) { console.log("going down"); process.exit(Number(url.slice(6))); }
  reply.writeHead(url === "/missing" ? 404 : 200).end(String(process.pid));
}).listen(Number(process.argv[1]), "127.0.0.1", () => console.log("\\x1b[32mlistening\\x1b[0m on \\x1b[1m" + server.address().port));`;

export const server = (port = 0) => cmd(process.execPath, "-e", SERVER, port);

export const ask = async (port, path = "/") =>
  (await fetch(`http://127.0.0.1:${port}${path}`, { headers: { connection: "close" } })).text();
