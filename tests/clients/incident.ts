// Works an incident from start to end through the types that openapi-typescript generates.
import createClient from "openapi-fetch";
import type { components, paths } from "./yardhold.js";

declare const process: { argv: string[] };
type Incident = components["schemas"]["Incident"];

const [baseUrl, timetable_id] = process.argv.slice(2) as [string, string];
const api = createClient<paths>({ baseUrl });
const query = { wait: 100 };

function data<T>(answer: { data?: T; error?: unknown }): T {
  if (answer.data === undefined) throw new Error(JSON.stringify(answer.error));
  return answer.data;
}

const closures = [{ yard: "EMY", start: "2027-03-01T07:15", end: "2027-03-01T09:45" }];
const opened = data(await api.POST("/v1/incidents", { params: { query }, body: { timetable_id, closures } }));
const path = { incident_id: opened.id };

function accept(incident: Pick<Incident, "proposal">) {
  const body = { job_id: incident.proposal!.job_id };
  return api.POST("/v1/incidents/{incident_id}/accept", { params: { path, query }, body });
}

data(await accept(opened));
const orders = data(await api.GET("/v1/incidents/{incident_id}/orders", { params: { path } })).items;
const given = data(
  await api.POST("/v1/incidents/{incident_id}/orders/{order_id}/given", {
    params: { path: { ...path, order_id: orders[0]!.id! } },
  }),
);
const slipped = data(
  await api.POST("/v1/incidents/{incident_id}/updates", {
    params: { path, query },
    body: { now: "2027-03-01T07:45", closures: [{ id: opened.closures![0]!.id, end: "2027-03-01T10:30" }] },
  }),
);
const stale = await accept(opened);
const renewed = data(await accept(slipped));
const ended = data(await api.POST("/v1/incidents/{incident_id}/end", { params: { path } }));
const report = data(await api.GET("/v1/incidents/{incident_id}/report", { params: { path } }));

const steps = [given.state, slipped.in_force?.valid, stale.error?.code, renewed.in_force?.valid, ended.status];
console.log(JSON.stringify([...steps, report.total_delay_s > 0]));

// @ts-expect-error The types must catch a mistyped field, or they prove nothing.
export const mistyped: components["schemas"]["IncidentUpdate"] = { closure: [] };
