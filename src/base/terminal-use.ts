/** How the rest of the library keeps out of the way of the live rows, without loading them. */
export const terminalUse: {
  /** How many stages have the terminal now. */
  borrowers: number;
  /** Takes the rows off the screen, while there are any. */
  clearRows: (() => void) | undefined;
} = { borrowers: 0, clearRows: undefined };

/** Has the rows step aside until the returned function is called. */
export function borrowTerminal(): () => void {
  terminalUse.clearRows?.();
  terminalUse.borrowers++;
  return () => {
    terminalUse.borrowers--;
  };
}
