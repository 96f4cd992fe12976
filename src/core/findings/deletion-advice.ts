import { pathMatcher } from "../../util/globs.ts";
import type { RawFinding } from "./finding.ts";

const DOCUMENT = /^(files?|folders?|director(y|ies)|doc(ument)?s?|plans?|brainstorms?|solutions?|artifacts?)$/i;
const IMPERATIVE =
  /(?:^|[.;:,]\s+|\b(?:should|please|just|safe to|consider)\s+)(?:delet(?:e|ing)|remov(?:e|ing)|drop|untrack|gitignore|clean up|(?:git )?rm)\s+(.*?)(?=\s(?:from|in|of|on|at|to|that|which|before|after|and|or|as|since|because)\b|[,;:(]|\.(?:\s|$)|$)/gim;
const PASSIVE =
  /(\S+) (?:(?:is|are) \w+ and )?(?:should|can|must|could) (?:be (?:deleted|removed|gitignored)|not be (?:committed|checked in))/gi;
const IGNORE = /\badd (\S+)(?: files?| folder| directory)? to (?:the )?\.gitignore/gi;
const CLUTTER = /^(stale|obsolete|outdated|unused|unnecessary|leftover|temporary|stray)\b/i;
const PRONOUN = /^(it|them|this|these)$/i;

/** The last word of whatever a text advises deleting: "file" in "remove this stale file from the branch". */
function thingsToDelete(text: string): string[] {
  const plain = text.replace(/[`"']/g, "");
  return [IMPERATIVE, PASSIVE, IGNORE].flatMap((pattern) =>
    [...plain.matchAll(pattern)].flatMap(([, object = ""]) => {
      const words = object.trim().split(/\s+/);
      const last = words.at(-1) ?? "";
      const before = words.at(-2) ?? "";
      return DOCUMENT.test(last) && before.includes("/") ? before : last;
    }),
  );
}

/** Tells advice to delete a protected file from advice to delete something in it, such as a leaked key. */
export function deletionAdviceTest(protectedPaths: readonly string[]): (raw: RawFinding) => boolean {
  const matches = pathMatcher(protectedPaths);
  const isProtected = (written: string): boolean => {
    const path = written.replace(/^\.?\/|\/$/g, "");
    // Advice names a folder with or without its slash.
    return matches(path) || matches(`${path}/`);
  };
  return ({ file, title, suggested_fix }) => {
    const things = [title, suggested_fix ?? ""].flatMap(thingsToDelete);
    const isAboutWholeFile = CLUTTER.test(title) && DOCUMENT.test(title.split(" ").at(-1) ?? "");
    const meansItsFile = (thing: string): boolean =>
      DOCUMENT.test(thing) || file.endsWith(`/${thing}`) || (isAboutWholeFile && PRONOUN.test(thing));
    return things.some((thing) => isProtected(thing) || (isProtected(file) && meansItsFile(thing)));
  };
}
