/** How the rest of the library keeps out of the way of the display, without loading it. */
export const terminalUse: {
  /** How many stages have the terminal now. */
  borrowers: number;
  /** A program has had the script's outputs, and may have left a line unfinished. */
  isLineUnknown: boolean;
  /** Takes the rows off the screen, while there are any. */
  clearRows: (() => void) | undefined;
  /** Does what the display's timers would have done by now. */
  refresh: (() => void) | undefined;
} = { borrowers: 0, isLineUnknown: false, clearRows: undefined, refresh: undefined };

/** Has the rows step aside until the returned function is called. */
export function borrowTerminal(): () => void {
  terminalUse.clearRows?.();
  terminalUse.borrowers++;
  return () => {
    terminalUse.borrowers--;
  };
}
