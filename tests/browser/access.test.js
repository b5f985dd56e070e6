// Giving access, limiting it and taking it away.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { signPack, start } from "./harness.js";

const system = await start();
after(system.stop);
const { api } = system;
const admin = await system.signIn(await system.issue("ada", ["admin"]));

const follow = (page, name) => page.getByRole("link", { name, exact: typeof name === "string" }).first().click();
const press = (part, name) => part.getByRole("button", { name, exact: true }).click();
const box = (page, name) => page.getByRole("textbox", { name, exact: typeof name === "string" });
const choose = (page, name, label) => page.getByRole("combobox", { name, exact: true }).selectOption({ label });
const row = (page, name) => page.getByRole("row", { name });
const sees = (page, text) => page.locator("main").getByText(text).first().waitFor();
const heading = (page, name) => page.getByRole("heading", { name, exact: true }).waitFor();
const hasStatus = (page, status) => page.locator(".lead .badge").getByText(status, { exact: true }).waitFor();
const refusal = (page) => page.getByRole("alert").innerText();
const picture = (page, name) => process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
const hoursUntil = (time) => Math.round((Date.parse(time) - Date.now()) / 3_600_000);

/** A new set, whose draft has one item. */
async function draft(name) {
  const set = await api("POST", "/config-sets", { name });
  await api("POST", `/config-sets/${set.id}/items:batch`, { upserts: [{ key: "size", value: 1 }] });
  return set;
}

test("a narrow key is issued, signs in to only what it may see, and gets a new token", async () => {
  await draft("hidden");
  await follow(admin, "Keys");
  await box(admin, "Name").fill("narrow");
  await choose(admin, "Expires", "In 8 hours");
  await box(admin, /^Permissions/).fill("config.reed");
  await press(admin, "Issue the key");
  assert.match(await refusal(admin), /^Permissions.*config\.reed/);
  await picture(admin, "refused-key");
  await box(admin, /^Permissions/).fill("config.read:sets=billing");
  await press(admin, "Issue the key");
  const token = await admin.locator(".command").innerText();
  assert.equal(hoursUntil((await api("GET", "/me", undefined, token)).expires_at), 8);

  const page = await system.signIn(token, {}, "Config");
  assert.deepEqual(await page.getByRole("navigation", { name: "Sections" }).getByRole("link").allInnerTexts(), ["Config", "Approvals"]);
  assert.equal(await row(page, /hidden/).count(), 0);
  await picture(page, "narrow-sets");
  await follow(page, "billing");
  await heading(page, "billing");
  await follow(page, "narrow");
  await row(page, /^config\.read .* limited .*billing/).waitFor();

  await press(row(admin, /^narrow/), "New token");
  await row(admin, /^narrow.*its earlier token ends/).waitFor();
  await picture(admin, "rotated-key");
  const rotated = await admin.locator(".command").innerText();
  assert.notEqual(rotated, token);
  await admin.reload();
  for (const own of [token, rotated]) assert.equal((await api("GET", "/me", undefined, own)).subject, "narrow");
});

test("a key expires unless its issuer chooses otherwise", async () => {
  await admin.goto("/keys");
  assert.equal(await admin.getByRole("combobox", { name: "Expires" }).inputValue(), "90d");
});

test("a mapping is saved and deleted", async () => {
  await admin.goto("/keys");
  await follow(admin, "Groups and pipelines");
  await box(admin, "Name").fill("payments");
  await box(admin, /^Issuer/).fill("crop");
  await box(admin, "Group").fill("payments-dev");
  await box(admin, /^Claims/).fill("team=payments\nsite=sofia");
  await admin.getByLabel("viewer:").check();
  await press(admin, "Save the mapping");
  assert.match(await refusal(admin), /^Issuer/);
  await picture(admin, "refused-mapping");
  await box(admin, /^Issuer/).fill("corp");
  await press(admin, "Save the mapping");
  await row(admin, /^payments corp/).waitFor();
  const [{ group, claims, roles }] = (await api("GET", "/identity-mappings")).items;
  assert.deepEqual({ group, claims, roles }, { group: "payments-dev", claims: { team: "payments", site: "sofia" }, roles: ["viewer"] });

  await press(admin, "Delete");
  await sees(admin, "There are no mappings");
});

test("ending a session signs its browser out", async () => {
  const page = await system.signIn(await system.issue("leaver", ["viewer"]));
  await admin.goto("/keys");
  await follow(admin, "Sessions");
  await press(row(admin, /^leaver/), "End");
  await row(admin, /^leaver/).waitFor({ state: "detached" });
  await follow(page, "Runs");
  await heading(page, "Sign in");
});

test("the settings are saved, and a key that would last longer is refused at its field", async (t) => {
  t.after(() => api("PUT", "/access-settings", {}));
  await admin.goto("/keys");
  await follow(admin, "Settings");
  await box(admin, /^The sites/).fill("https://app.example.com/path");
  await box(admin, /^A new key/).fill("30");
  await press(admin, "Save the settings");
  assert.match(await refusal(admin), /^The sites/);
  await box(admin, /^The sites/).fill("https://app.example.com");
  await press(admin, "Save the settings");
  await admin.getByRole("alert").waitFor({ state: "detached" });
  const { allowed_origins, max_key_days } = await api("GET", "/access-settings");
  assert.deepEqual([allowed_origins, max_key_days], [["https://app.example.com"], 30]);

  await follow(admin, "Keys");
  await box(admin, "Name").fill("lasting");
  await admin.getByLabel("viewer:").check();
  await choose(admin, "Expires", "In a year");
  await press(admin, "Issue the key");
  await admin.getByRole("alert").waitFor();
  await picture(admin, "refused-lifetime");
  assert.match(await refusal(admin), /^Expires: .*30 days/);
});

test("environments are declared, and a set must then keep to their order", async (t) => {
  t.after(() => api("PUT", "/environments", { environments: [] }));
  const set = await draft("ordered");
  await follow(admin, "Config");
  await follow(admin, "Environments");
  await box(admin, /^One line for each/).fill("dev\nlive:protected:after=staging");
  await press(admin, "Save the environments");
  assert.match(await refusal(admin), /^One line for each/);
  await picture(admin, "refused-environments");
  await box(admin, /^One line for each/).fill("dev\nlive:protected:after=dev");
  await press(admin, "Save the environments");
  await row(admin, "live needs approval dev").waitFor();

  await admin.goto(`/config/${set.id}`);
  assert.equal(await box(admin, "A new environment").count(), 0);
  await choose(admin, "Environment", "live");
  await press(admin, "Preview");
  await sees(admin, "must go to everyone in dev before it goes to live");
  await picture(admin, "out-of-order");
});

test("a pack is installed once its signer is trusted, and removed", async () => {
  const policies = [{ name: "no-changes", kind: "rule", expression: "true", effect: "deny", message: "the pack says no" }];
  const { thumbprint, bundle } = signPack({ name: "baseline", version: 1, tenant: "default", policies });
  const install = async () => (await box(admin, "The signed bundle").fill(bundle), press(admin, "Install the pack"));
  await follow(admin, "Config");
  await follow(admin, /packs/i);
  await install();
  assert.ok((await refusal(admin)).includes(thumbprint));
  assert.equal(await box(admin, "The signed bundle").inputValue(), bundle);
  await picture(admin, "refused-pack");
  await box(admin, /thumbprint/).fill(`security=${thumbprint}`);
  await press(admin, "Save the signers");
  await admin.getByRole("alert").waitFor({ state: "detached" });
  await install();
  await sees(admin, "Signed by security");
  await sees(admin, "It says: the pack says no");

  await admin.goto("/config/billing/bench?environment=prod");
  await sees(admin, "the pack says no");
  await admin.goto("/packs");
  await press(admin, "Remove");
  await sees(admin, "No pack governs this tenant");
});

test("a delegate votes for an approver, on terms", async () => {
  const snapshot = await api("POST", `/config-sets/${(await draft("delegated")).id}/snapshots`, {});
  const { id } = await api("POST", "/deployments", { snapshot_id: snapshot.id, environment: "prod" });
  await follow(admin, "Approvals");
  await follow(admin, "Delegations");
  await box(admin, /^To/).fill("dana");
  await box(admin, "Ticket").fill("OPS-7");
  await choose(admin, "Ends", "In 30 days");
  await press(admin, "Delegate");
  await row(admin, /^ada dana OPS-7/).waitFor();

  const [dana, tomorrow] = [await system.signIn(await system.issue("dana", ["viewer"])), new Date(Date.now() + 86_400_000)];
  await follow(dana, "Approvals");
  await follow(dana, /^delegated .* to prod/);
  await choose(dana, "On behalf of", "ada");
  await dana.getByText("Approve on terms").click();
  await box(dana, "Not before").fill("tomorrow");
  await box(dana, /percentage/).fill("10");
  await press(dana, "Approve");
  assert.match(await refusal(dana), /^Not before: must be a time such as/);
  await picture(dana, "refused-terms");
  await box(dana, "Not before").fill(tomorrow.toISOString());
  await press(dana, "Approve");
  await row(dana, /^ada cast by dana approved/).waitFor();
  await picture(dana, "approved-on-terms");
  const { status, scheduled_for, canary } = await api("GET", `/deployments/${id}`);
  assert.deepEqual([status, hoursUntil(scheduled_for), canary.percent], ["scheduled", 24, 10]);

  await press(admin, "Revoke");
  await sees(admin, "Nobody has delegated their vote");
});

test("a break-glass window lets an editor publish without approval, until it is closed", async () => {
  const [set, editor] = [await draft("urgent"), await system.signIn(await system.issue("oncall", ["editor"]))];
  const reason = editor.getByLabel("Break the glass");
  await admin.goto("/approvals");
  await follow(admin, "Break-glass");
  for (const [label, text] of Object.entries({ Set: "urgent", Environment: "prod", For: "oncall", Ticket: "INC-1" })) await box(admin, label).fill(text);
  await choose(admin, "Closes", "In 4 hours");
  await press(admin, "Open the window");
  await row(admin, /^oncall opened by ada urgent in prod INC-1/).waitFor();

  await editor.goto(`/config/${set.id}`);
  await box(editor, "A new environment").fill("prod");
  await editor.getByText("More options").last().click();
  await reason.fill("the site is down");
  await press(editor, "Publish the draft");
  await press(editor, "Add prod and publish");
  await hasStatus(editor, "succeeded");
  await sees(editor, "The glass was broken: the site is down (INC-1)");
  await picture(editor, "broken-glass");
  assert.equal(await api("GET", "/resolve?set=urgent&env=prod&path=size"), 1);

  await press(admin, "Close");
  await sees(admin, "No window is open");
  await editor.goto(`/config/${set.id}`);
  assert.equal(await reason.count(), 0);
  await follow(admin, "Inbox");
  await row(admin, /^urgent .*break-glass review/).waitFor();
});

test("a read-only tenant can only take access away, and a suspended one is told why", async () => {
  const operator = await system.asOperator();
  async function setStatus(label, shown) {
    await choose(operator, "Status", label);
    await press(operator, "Set the status");
    await row(operator, /current$/).getByText(shown, { exact: true }).waitFor();
  }
  await system.issue("spare", ["viewer"]);
  await follow(operator, /Switch tenant/);
  await box(operator, "What the tenant is told").fill("Moving house");
  await setStatus("Read-only", "read only");
  await admin.goto("/keys");
  await sees(admin, "Moving house");
  await picture(admin, "read-only-keys");
  assert.equal(await admin.getByRole("button", { name: /Issue the key|New token/ }).count(), 0);
  await press(row(admin, /^spare/), "Revoke");
  await row(admin, /^spare.*revoked/).waitFor();

  await setStatus("Suspended", "suspended");
  assert.equal((await admin.goto("/config")).status(), 403);
  await sees(admin, "Moving house");
  await picture(admin, "suspended-config");

  await setStatus("Active", "active");
  await admin.reload();
  await admin.getByRole("button", { name: "Create the set" }).waitFor();
  assert.equal(await admin.getByText("Moving house").count(), 0);
});
