import { nameErrors } from "../base/errors.js";

/** The output of a run cannot be read in the form asked for: it is not text, not JSON, or has too long a line. */
export class OutputError extends Error {}
nameErrors(OutputError, "OutputError");
