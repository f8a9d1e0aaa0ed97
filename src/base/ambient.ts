/** What `pipewright/runtime` changes about the rest of the library. */
export const ambient: {
  /** Gives a plan the directory, environment and streams of the shell that runs it. */
  place?: <Plan>(plan: Plan) => Plan;
  /** Strings may carry bytes that are not UTF-8, as file names do. */
  hasRawBytes?: boolean;
} = {};
