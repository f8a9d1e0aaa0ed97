import { cmd } from "pipewright";
import { assertEquivalent, eachFailure } from "pipewright/testing";
import { expect, test } from "vitest";

const [cat, nothing] = [cmd("cat"), () => {}];
const throwing = () => {
  throw new Error("no settings");
};

test.each([
  ...["input", "files", "args", "env"].map((name) => [
    `${name}: expected a fast-check arbitrary`,
    () => assertEquivalent(cat, cat, { [name]: ["a"] }),
  ]),
  ["eachFailure() body: expected a function", () => eachFailure({ git() {} }, "body", nothing)],
  ["eachFailure() check: expected a function", () => eachFailure({ git() {} }, nothing, "check")],
  [/so none can be made to fail\.$/, () => eachFailure({ git() {} }, nothing, nothing)],
  ["so none can be made to fail. It threw: no settings", () => eachFailure({ git() {} }, throwing, nothing)],
])("%s", (message, act) => expect(async () => await act()).rejects.toThrow(message));
