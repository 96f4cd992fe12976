import { parseJson } from "../../util/json.ts";

const STRING_OR_COMMENT = /("(?:\\.|[^"\\])*")|\/\/.*|\/\*[\s\S]*?\*\//g;
const STRING_OR_LAST_COMMA = /("(?:\\.|[^"\\])*")|,(?=\s*[}\]])/g;

/** JSON as tsconfig.json and turbo.json have it, with comments and trailing commas. */
export function parseCommentedJson(text = ""): unknown {
  return parseJson(text.replace(STRING_OR_COMMENT, "$1").replace(STRING_OR_LAST_COMMA, "$1").trim());
}
