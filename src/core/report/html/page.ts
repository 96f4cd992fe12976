import { createHash } from "node:crypto";
import { BASE_STYLE } from "./style.ts";
import { type Content, Html, html } from "./tag.ts";

/** A whole document, whose policy allows its own stylesheet and nothing else. `style` must be a constant. */
export function page(title: string, body: Content, { style = "", hasForms = false } = {}): string {
  const fileDiff = BASE_STYLE + style;
  const styleHash = createHash("sha256").update(fileDiff).digest("base64");
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'${!hasForms && html`; form-action 'none'`}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${new Html(fileDiff)}</style>
</head>
<body>
<main>${body}</main>
</body>
</html>
`.markup;
}
