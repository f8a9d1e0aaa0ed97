// The shapes that need `await using`. They are compiled for a Node that lacks it.
import { clean, first, next, pause } from "./points.js";

async function shutDown() {
  await clean("a");
  await clean("b");
}

export const shapes = {
  "await using, with a method": {
    cleans: ["a", "b"],
    async run() {
      await using _ = {
        async [Symbol.asyncDispose]() {
          await clean("a");
          await clean("b");
        },
      };
      await first();
      await pause();
      await next();
    },
  },
  "await using, with a function that it names": {
    cleans: ["a", "b"],
    async run() {
      await using _ = { [Symbol.asyncDispose]: shutDown };
      await first();
      await pause();
      await next();
    },
  },
};
