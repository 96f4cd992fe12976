import { clip, oneLine, tail } from "../util/phrases.ts";

const MAX_LENGTH = 240;
const MAX_LINES = 4;

/** Wrappers say the same of every failure, and a stack says where an error happened but not why. */
const NOISE = [
  /^\s*(?:> |at |\^+\s*$|[~^]{3,}\s*$|Node\.js v\d|Traceback \(most recent|\.\.\. \d+ (?:more|lines))/,
  /^npm (?:warn |(?:error|ERR!) (?:A complete log|code|errno|path|command|Lifecycle|workspace|location))/,
  /^(?:make(?:\[\d+\])?: \*\*\*|\s*ELIFECYCLE|error Command failed|info Visit https)/,
  /^(?:npm (?:error|ERR!)\s*)?(?:gyp ERR! stack +at |\s+at |$)/,
];
/** Python quotes the source under each frame. */
const PYTHON_FRAME = /^.*File "[^"]*", line \d+.*\n(?: {4}.*\n)*/gm;
/** Node quotes the line that threw, under its place and above a caret. */
const NODE_THROW_SITE = /^\S*:\d+\n.*\n(?:npm (?:error|ERR!))?\s*\^+\s*\n/gm;
/** Node prints an error's fields after its stack, and for a missing module the files that asked for it. */
const NODE_ERROR_FIELDS =
  /^(?:npm (?:error|ERR!))? +at .* \{\n(?:(?:npm (?:error|ERR!))? {2,}.*\n)+(?:npm (?:error|ERR!) )?\}$/gm;
const NODE_REQUIRE_STACK = /^.*Require stack:\n(?:(?:npm (?:error|ERR!) )?- .*\n)*/gm;

/** An error by its class or its code, as in "TypeError: …" or "error TS2345: …". */
const NAMED_ERROR =
  /^(?:npm (?:error|ERR!) )?\s*(?:[\w.$]*(?:Error|Exception)\b[^:\n]{0,40}:|(?:fatal|ERROR|ssh):)|\berror TS\d+:/;
const SOUNDS_LIKE_ERROR = /error|fail|not found|cannot|denied|refused|no such/i;

/** The lines of some output, without wrappers' lines and stack frames. */
export function tellingLines(output: string): string[] {
  const stackParts = [PYTHON_FRAME, NODE_THROW_SITE, NODE_ERROR_FIELDS, NODE_REQUIRE_STACK];
  const withoutFrames = stackParts.reduce((text, part) => text.replace(part, ""), `${output}\n`);
  return withoutFrames.split("\n").filter((line) => line.trim() && !NOISE.some((noise) => noise.test(line)));
}

/** The first lines of a command's output that name an error, or sound like one, or else the last lines. */
export function causeIn(output: string): string {
  const lines = tellingLines(output);
  const named = lines.findIndex((line) => NAMED_ERROR.test(line));
  const start = named >= 0 ? named : lines.findIndex((line) => SOUNDS_LIKE_ERROR.test(line));
  if (start < 0) return tail(oneLine(lines.join(" ")), MAX_LENGTH);
  return clip(oneLine(lines.slice(start, start + MAX_LINES).join(" ")), MAX_LENGTH);
}
