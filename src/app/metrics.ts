import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { z } from "zod";
import { rows } from "./store/database.ts";
import type { Sql } from "./store/sql.ts";

export type Metrics = ReturnType<typeof createMetrics>;

/** No label names an owner or a repository, so the page needs no login. */
export function createMetrics(sql: Sql) {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  new Gauge({
    name: "bugteam_jobs",
    help: "Unfinished jobs, across all processes",
    labelNames: ["state"],
    registers,
    async collect() {
      const text = "select state, count(*) as amount from bugteam_jobs where finished_at is null group by state";
      const counts = await rows(sql, z.object({ state: z.string(), amount: z.coerce.number() }), text);
      for (const state of ["waiting", "running"])
        this.set({ state }, counts.find((row) => row.state === state)?.amount ?? 0);
    },
  });
  const buckets = [1, 5, 15, 60, 300, 900, 3600];
  return {
    registry,
    deliveries: new Counter({
      name: "bugteam_deliveries_total",
      help: "Webhook deliveries",
      labelNames: ["outcome"],
      registers,
    }),
    jobs: new Counter({
      name: "bugteam_jobs_finished_total",
      help: "Finished jobs",
      labelNames: ["kind", "outcome"],
      registers,
    }),
    waited: new Histogram({ name: "bugteam_job_wait_seconds", help: "Time in the queue", buckets, registers }),
    took: new Histogram({
      name: "bugteam_job_seconds",
      help: "Time at work",
      labelNames: ["kind"],
      buckets,
      registers,
    }),
    cost: new Counter({ name: "bugteam_model_cost_usd_total", help: "What the App's own audits cost", registers }),
  };
}
