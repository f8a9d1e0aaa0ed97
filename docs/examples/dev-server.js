// A database, an API and a web server, each started once the one before is ready. Ctrl-C stops them in reverse order.
// Usage: node dev-server.js [--watch]. With --watch, a change in src/ restarts the API and the web server.
import { cmd, service, tasks } from "pipewright";

const server = (file, env) => service(cmd("node", file).env(env), { ready: /listening on (\d+)/ });

await tasks(
  {
    db: server("db.js"),
    api: { needs: ["db"], watch: ["src/**"], run: ({ needs }) => server("api.js", { DB_PORT: needs.db.match[1] }) },
    web: { needs: ["api"], run: ({ needs }) => server("web.js", { API_PORT: needs.api.match[1] }) },
  },
  { default: "web" },
);
