import { expect, test } from "vitest";
import { readEndpoints } from "../../../src/platform/github/settings.ts";

const DOT_COM = ["https://github.com", "https://api.github.com", "https://api.github.com/graphql"];
const RESIDENT = ["https://acme.ghe.com", "https://api.acme.ghe.com", "https://api.acme.ghe.com/graphql"];
const SERVER = ["https://git.example", "https://git.example/api/v3", "https://git.example/api/graphql"];

test.each([
  [{}, DOT_COM],
  [{ GITHUB_API_URL: "https://api.github.com" }, DOT_COM],
  [{ GITHUB_SERVER_URL: "https://acme.ghe.com" }, RESIDENT],
  [{ GITHUB_API_URL: "https://api.acme.ghe.com/" }, RESIDENT],
  [{ GHE_HOST: "acme.ghe.com" }, RESIDENT],
  [{ GHE_HOST: "git.example" }, SERVER],
  [{ GHE_HOST: "other.example", GITHUB_SERVER_URL: "https://git.example" }, SERVER],
])("%o names one server", (env, urls) => {
  const { serverUrl, apiUrl, graphqlUrl } = readEndpoints(env);
  expect([serverUrl, apiUrl, graphqlUrl]).toEqual(urls);
});

test("a GHE_HOST that is no host is refused", () => {
  expect(() => readEndpoints({ GHE_HOST: "https://git.example" })).toThrow("name no server");
});
