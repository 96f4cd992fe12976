import { dashboardRoutes } from "./dashboard/routes.ts";
import { exchangeRoutes } from "./exchange.ts";
import { json, type Route, route } from "./http.ts";
import type { Services } from "./services.ts";

/** Every route but the webhook's. */
export function routesFor(services: Services): Route[] {
  const { database, metrics, settings, runtime } = services;
  const operating = [
    route("GET", "/healthz", async () => {
      const isUp =
        !runtime.signal.aborted &&
        (await database.executeSql("select 1").then(
          () => true,
          () => false,
        ));
      return json({ status: isUp ? "ok" : "unavailable" }, isUp ? 200 : 503);
    }),
    route("GET", "/metrics", async () => ({
      status: 200,
      body: await metrics.registry.metrics(),
      type: "text/plain; version=0.0.4",
    })),
  ];
  if (settings.role === "worker") return operating;
  return [...exchangeRoutes(services), ...operating, ...dashboardRoutes(services)];
}
