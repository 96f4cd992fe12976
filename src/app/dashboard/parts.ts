import { type Content, type Html, html } from "../../core/report/html/tag.ts";
import { count } from "../../util/phrases.ts";

export const badge = (tone: string, text: string): Html => html`<span class="badge ${tone}">${text}</span>`;
export const time = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 16)} UTC`;
export const share = (part: number, rate: number): string => `${Math.round(rate * 100)}% (${part})`;

export function duration(seconds: number): string {
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours} h ${minutes % 60} min` : count(Math.floor(hours / 24), "day");
}

/** Each cell carries its column's name, which a narrow screen shows in place of the header. */
export function table(header: string[], rows: Content[][]): Html {
  if (rows.length === 0) return html`<p class="muted">None.</p>`;
  const cell = (content: Content, column: number): Html => html`<td data-label="${header[column]}">${content}</td>`;
  const body = rows.map((cells) => html`\n<tr>${cells.map(cell)}</tr>`);
  return html`<div class="card"><table class="list"><thead><tr>${header.map((name) => html`<th>${name}</th>`)}</tr></thead><tbody>${body}</tbody></table></div>`;
}
