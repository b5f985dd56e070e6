// A token from provider.js, at ISSUER, that is bound to a key. openid-client makes every proof.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as oidc from "openid-client";
import { attach, eventually } from "./harness.js";

const { api, url } = await attach();
const ME = new URL("/api/v1/me", url);
await api("PUT", "/identity-mappings/services", { issuer: "corp", group: "services", roles: ["viewer"] });

const secret = oidc.ClientSecretBasic("service-secret-value");
const client = await oidc.discovery(new URL(process.env.ISSUER), "service", undefined, secret, { execute: [oidc.allowInsecureRequests] });
const keys = await oidc.randomDPoPKeyPair();
const DPoP = oidc.getDPoPHandle(client, keys);
const { access_token: token } = await oidc.clientCredentialsGrant(client, {}, { DPoP });

/** Has the library make a request, and its retry for a nonce, through `send`. */
function request(send, target, method, DPoP) {
  client[oidc.customFetch] = send;
  return oidc.fetchProtectedResource(client, token, target, method, undefined, undefined, { DPoP });
}

/** Every reply that the library gets as it calls ME. */
async function replies(DPoP) {
  const all = [];
  const send = async (...parts) => (all.push(await fetch(...parts)), all.at(-1));
  await request(send, ME, "GET", DPoP).catch((error) => assert.ok(error instanceof oidc.WWWAuthenticateChallengeError, error));
  return all;
}

/** The headers of a request that is not sent. Its proof has a current nonce. */
async function headersFor(target, method) {
  await replies(DPoP);
  return (await request(async (_, { headers }) => Response.json(headers), target, method, DPoP)).json();
}

/** Returns the detail. A missing nonce is the wrong reason. */
async function refusal(response) {
  assert.equal(response.status, 401);
  assert.doesNotMatch(response.headers.get("www-authenticate") ?? "", /use_dpop_nonce/);
  return (await response.json()).detail;
}

test("the library is asked for a nonce, and then let in", async () => {
  const all = await replies(oidc.getDPoPHandle(client, keys));
  assert.deepEqual(all.map(({ status }) => status), [401, 200]);
  assert.match(all[0].headers.get("www-authenticate"), /DPoP .*error="use_dpop_nonce"/);
  assert.ok(all[0].headers.get("dpop-nonce"));
});

test("a proof works once, and its second use is audited", async () => {
  const headers = await headersFor(ME, "GET");
  assert.equal((await fetch(ME, { headers })).status, 200);
  assert.match(await refusal(await fetch(ME, { headers })), /already been used/);
  await eventually(async () => {
    const { items } = await api("GET", "/audit/events?order=desc");
    return items.some(({ action, data }) => action === "access_denied" && data.reason.includes("already been used"));
  });
});

test("a bound token is no bearer token", async () => {
  assert.match(await refusal(await fetch(ME, { headers: { authorization: `Bearer ${token}` } })), /bound/);
});

test("a proof for another URL is refused", async () => {
  await refusal(await fetch(ME, { headers: await headersFor(new URL("/api/v1/scan-runs", url), "GET") }));
});

test("a proof for another method is refused", async () => {
  await refusal(await fetch(ME, { headers: await headersFor(ME, "POST") }));
});

test("a proof by another key is refused", async () => {
  await refusal((await replies(oidc.getDPoPHandle(client, await oidc.randomDPoPKeyPair()))).at(-1));
});
