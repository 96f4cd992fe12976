import type { NewFinding } from "../../../src/core/findings/finding.ts";
import { parseRawFinding } from "../../../src/core/findings/parse-raw-finding.ts";

/** A model's finding on src/cart.ts:10, unless `fields` say otherwise. */
export function found(reviewer: string, title: string, fields: Partial<NewFinding> = {}): NewFinding {
  const parsed = parseRawFinding({ title, file: "src/cart.ts", line: fields.line ?? 10 });
  if ("problem" in parsed) throw new Error(parsed.problem);
  return { ...parsed.raw, reviewers: [reviewer], origin: "model", ...fields };
}

type Case = [excerpt: string, title: string, otherTitle: string];

const QUERY = "const user = db.query('SELECT * FROM users WHERE id = ' + userId).rows[0];";
const LOOP = "for (let i = 0; i <= items.length; i++) total += items[i].price;";
const SAVE = "saveOrder(order).catch(() => {});";
const DISCOUNT = "return price - price * percent;";

export const ONE_BUG: Case[] = [
  [QUERY, "SQL injection through userId", "User input is concatenated into the SQL query"],
  [LOOP, "Off-by-one in the loop bound", "Loop reads past the end of items"],
  [SAVE, "saveOrder is not awaited", "Missing await lets the response go out before the order is saved"],
  [SAVE, "Errors from saveOrder are swallowed", "Empty catch hides failed saves"],
  [
    DISCOUNT,
    "Discount percent is not divided by 100",
    "Percent is treated as a fraction, so the discount is 100 times too large",
  ],
  [DISCOUNT, "Negative prices are possible when percent exceeds 1", "Price goes negative for a large percent"],
  ["cache.set(key, value);", "Cache grows without bound", "Cache entries are never evicted, so memory grows"],
];

export const TWO_BUGS: Case[] = [
  [QUERY, "SQL injection in the user query", "User is undefined when the query returns no rows"],
  [QUERY, "getUser is open to SQL injection", "getUser selects the password hash needlessly"],
  [LOOP, "Off-by-one in the items loop", "Total ignores the quantity of items"],
  [SAVE, "saveOrder is not awaited", "saveOrder errors are swallowed"],
  [DISCOUNT, "applyDiscount does not round the price", "applyDiscount accepts a negative percent"],
  ["fetch(url)", "Missing timeout on fetch", "Missing validation of url"],
  ["createUser(body)", "Missing validation of the email address", "Missing rate limit"],
];
