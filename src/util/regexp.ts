/** `text` as a pattern that matches only itself. */
export const escaped = (text: string): string => text.replace(/\W/g, "\\$&");
