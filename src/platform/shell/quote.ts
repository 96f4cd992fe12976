/** One word for sh, whatever it holds. */
export function quote(arg: string): string {
  return /^[\w@%+:,./-]+$/.test(arg) ? arg : `'${arg.replaceAll("'", "'\\''")}'`;
}
