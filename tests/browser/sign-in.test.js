// Signing in through provider.js, which is running at ISSUER and is the product's issuer `corp`.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import axe from "axe-core";
import { attach, browse, eventually } from "./harness.js";

const system = await browse(await attach());
after(system.stop);
const { api, url } = system;

async function control(name, body = {}) {
  const response = await fetch(`${process.env.ISSUER}/control/${name}`, { method: "POST", body: JSON.stringify(body) });
  assert.ok(response.ok, await response.text());
}

await control("redirect", { uri: `${url}/sign-in/callback` });
await api("PUT", "/identity-mappings/platform", { issuer: "corp", group: "platform", roles: ["admin"] });
await api("PUT", "/identity-mappings/payments", { issuer: "corp", group: "payments-dev", grants: [{ permission: "config.read", environments: ["dev"] }] });

afterEach(async () => {
  await control("lifetime", { seconds: 3600 });
  await control("account", { login: "bo", groups: ["payments-dev"], disabled: false });
});

const pathOf = (page) => new URL(page.url()).pathname;
const sees = (page, text) => page.locator("main").getByText(text).first().waitFor();
const isSignedInAs = (page, subject) => page.getByRole("banner").getByText(subject, { exact: true }).waitFor();
const isAskedToSignIn = (page) => page.getByRole("link", { name: "Sign in with Corp SSO" }).waitFor();
const sessionCookie = async (page) => (await page.context().cookies()).find(({ name }) => name === "scanplane_session");
const sections = (page) => page.getByRole("navigation", { name: "Sections" }).getByRole("link").allInnerTexts();
const reloadUntil = (page, check) => eventually(async () => (await page.reload(), check()));

/** A new browser that has asked for `path`, and is now at the provider's form. */
async function begin(path = "/config") {
  const page = await system.open();
  await page.goto(path);
  await page.getByRole("link", { name: "Sign in with Corp SSO" }).click();
  await page.getByLabel("Login").waitFor();
  return page;
}

/** Sends the provider's form. Returns the product's reply at the callback. */
async function logIn(page, login) {
  await page.getByLabel("Login").fill(login);
  const [callback] = await Promise.all([
    page.waitForResponse((response) => response.url().startsWith(`${url}/sign-in/callback`)),
    page.getByRole("button", { name: "Continue" }).click(),
  ]);
  await page.waitForURL(({ origin }) => origin === url);
  return callback;
}

async function signIn(login, path) {
  const page = await begin(path);
  await logIn(page, login);
  await page.getByRole("banner").getByRole("button", { name: "Sign out" }).waitFor();
  return page;
}

/** Returns the callback's status. */
async function refused(page, callback) {
  assert.ok(callback.status() >= 400 && callback.status() < 500, `the callback answered ${callback.status()}`);
  await isAskedToSignIn(page);
  assert.equal(await sessionCookie(page), undefined);
  return callback.status();
}

test("a sign-in leads to the page that was asked for", async () => {
  const page = await signIn("ada", "/runs?status=failed");
  assert.equal(page.url(), `${url}/runs?status=failed`);
  await isSignedInAs(page, "ada@example.com");
});

test("the cookie is hidden from scripts, holds no JWT, and is no bearer token", async () => {
  const { httpOnly, value } = await sessionCookie(await signIn("ada"));
  assert.ok(httpOnly);
  assert.doesNotMatch(value, /eyJ[\w-]+\.eyJ/);
  const token = value.match(/sps_[^&]+/)[0];
  assert.equal((await fetch(`${url}/api/v1/me`, { headers: { authorization: `Bearer ${token}` } })).status, 401);
});

test("a narrow grant shows its permissions, its limits and only its sections", async () => {
  const page = await signIn("bo", "/access");
  await isSignedInAs(page, "bo@example.com");
  await page.getByRole("heading", { name: "Your access" }).waitFor();
  await sees(page, "config.read");
  await sees(page, /(?<![\w-])dev\b/);
  assert.deepEqual((await sections(page)).filter((name) => ["Config", "Inventory", "Keys"].includes(name)), ["Config"]);
});

test("a person whom no mapping matches is told so", async () => {
  const page = await begin();
  assert.equal(await refused(page, await logIn(page, "cy")), 403);
  await sees(page, "no access");
});

test("the operator ends one session, and no other", async () => {
  const sessions = async () => (await api("GET", "/sessions")).items;
  const kept = await signIn("ada");
  const earlier = (await sessions()).map(({ id }) => id);
  const page = await signIn("ada");
  const session = (await sessions()).find(({ id }) => !earlier.includes(id));
  assert.equal(session.subject, "ada@example.com");

  await api("DELETE", `/sessions/${session.id}`);
  await page.reload();
  assert.equal(pathOf(page), "/sign-in");
  await sees(page, "Your session has ended");
  await kept.reload();
  await isSignedInAs(kept, "ada@example.com");
});

test("after signing out, the old cookie is worthless", async () => {
  const page = await signIn("ada");
  const cookie = await sessionCookie(page);
  await page.getByRole("button", { name: "Sign out" }).click();
  await isAskedToSignIn(page);
  await page.context().addCookies([cookie]);
  await page.goto("/config");
  assert.equal(pathOf(page), "/sign-in");
});

test("a change of groups reaches an open session", async () => {
  await control("lifetime", { seconds: 2 });
  const page = await signIn("bo");
  await control("account", { login: "bo", groups: ["platform"] });
  await reloadUntil(page, async () => (await sections(page)).includes("Keys"));
});

test("a disabled account's session ends", async () => {
  await control("lifetime", { seconds: 2 });
  const page = await signIn("bo");
  await control("account", { login: "bo", disabled: true });
  await reloadUntil(page, () => pathOf(page) === "/sign-in");
});

test("sessions and sign-ins work across a change of the provider's keys", async () => {
  await control("lifetime", { seconds: 2 });
  const page = await signIn("bo");
  for (const [step, group] of [["rollover", "platform"], ["retire", "payments-dev"]]) {
    await control(step);
    // The new group proves that the session has been refreshed since the step.
    await control("account", { login: "bo", groups: [group] });
    await reloadUntil(page, async () => {
      assert.equal(pathOf(page), "/config", step);
      return (await sections(page)).includes("Keys") === (group === "platform");
    });
    await signIn("ada");
  }
});

test("a callback works once, even with the cookies that first went with it", async () => {
  const first = await begin();
  const pending = await first.context().cookies();
  const callback = await logIn(first, "ada");
  await isSignedInAs(first, "ada@example.com");
  for (const cookies of [[], pending]) {
    const page = await system.open({ storageState: { cookies, origins: [] } });
    await refused(page, await page.goto(callback.url()));
  }
});

test("a good code with the wrong state is refused", async () => {
  const page = await system.open();
  const started = await page.request.get("/sign-in/start?issuer=corp", { maxRedirects: 0 });
  const authorization = new URL(started.headers().location);
  authorization.searchParams.set("state", "wrong");
  await page.goto(authorization.href);
  await refused(page, await logIn(page, "ada"));
});

test("the sign-in and access pages are accessible and fit, in each look", async () => {
  const [stranger, faults] = [await system.open(), []];
  await stranger.goto("/sign-in");
  for (const page of [stranger, await signIn("bo", "/access")]) {
    await page.evaluate(axe.source);
    for (const [colorScheme, width] of [["light", 1280], ["light", 375], ["dark", 1280], ["dark", 375]]) {
      const name = `${pathOf(page)}, ${colorScheme}, ${width} wide`;
      await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
      await page.setViewportSize({ width, height: 800 });
      const { violations, passes } = await page.evaluate(() => axe.run({ preload: false }));
      assert.ok(passes.some((rule) => rule.id === "color-contrast"), name);
      faults.push(...violations.map(({ id, impact, nodes }) => `${name}: ${id} (${impact}) at ${nodes[0].html}`));
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) faults.push(`${name}: wider than the screen`);
    }
  }
  assert.deepEqual(faults, []);
});
