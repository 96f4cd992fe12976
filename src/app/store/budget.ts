import type { SharedBudget } from "../../platform/model/spending.ts";
import { touches } from "./database.ts";
import type { Sql } from "./sql.ts";

/** An installation's budget for the day, in UTC. The database does the sums, so it holds across processes. */
export function dailyBudget(
  sql: Sql,
  installation: number,
  limits: { cost: number; tokens: number },
  onError: (error: unknown) => void,
): SharedBudget {
  return {
    describe: (unit) =>
      `installation's daily budget of ${unit === "cost" ? `$${limits.cost}` : `${limits.tokens} tokens`}, which starts anew at midnight UTC`,
    async take(unit, amount) {
      const key = [installation, new Date().toISOString().slice(0, 10)];
      await sql.executeSql("insert into bugteam_spend (installation, day) values ($1, $2) on conflict do nothing", key);
      const adding = `update bugteam_spend set ${unit} = ${unit} + $3 where installation = $1 and day = $2`;
      if (!(await touches(sql, `${adding} and ${unit} + $3 <= $4 returning 1`, [...key, amount, limits[unit]])))
        return undefined;
      return (used) => sql.executeSql(adding, [...key, used - amount]).then(() => {}, onError);
    },
  };
}
