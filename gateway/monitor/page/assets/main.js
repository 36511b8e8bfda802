// Asks the gateway again and again, and says so when that fails.
import { showAdvice } from "./advice.js";
import { Refusal, getStatus } from "./api.js";
import { byId } from "./dom.js";
import { EventsView } from "./events.js";
import { showLines } from "./lines.js";
import { showMasters } from "./masters.js";
import { show } from "./patch.js";
import { keepingPlace } from "./reader.js";
import { showSummary } from "./summary.js";
import { TrafficView } from "./traffic.js";
import { span, timeOfDay } from "./words.js";
import { showWrites } from "./writes.js";

const INTERVAL_MS = 1000;
const HIDDEN_INTERVAL_MS = 30_000;
const CLOCK_SLACK_MS = 250;

const events = new EventsView();
const traffic = new TrafficView();
/** @type {{at: number, uptime: number} | null} in milliseconds */
let lastAnswer = null;

async function askForStatus() {
  const asked = Date.now();
  const status = await getStatus();
  const uptime = 1000 * status.uptime_s;
  const away = lastAnswer ? Math.max(0, asked - lastAnswer.at - CLOCK_SLACK_MS) : 0;
  if (lastAnswer && uptime < lastAnswer.uptime + away) {
    events.startOver();
    traffic.startOver();
  }
  lastAnswer = { at: Date.now(), uptime };
  return status;
}

async function update() {
  const isFirst = !lastAnswer;
  const status = await askForStatus();
  keepingPlace(() => {
    showTitle(showSummary(status));
    show("version", [`version ${status.version} · running for ${span(status.uptime_s)}`]);
    showAdvice(status);
    showLines(status);
    showWrites(status.lines);
    showMasters(status);
  });
  // The browser has looked for a link's target before it was there.
  if (isFirst && location.hash) location.replace(location.hash);
  if (document.hidden) return;
  await events.update(status.last_event_id);
  await traffic.update(status.lines);
}

/** @param {string} headline */
function showTitle(headline) {
  document.title = `${headline} · rtugate`;
}

/**
 * Unlike `show`, it does not wait for a selection to end.
 * @param {string} text none while the gateway answers
 */
function showAlarm(text) {
  const alarm = byId("alarm");
  if (alarm.textContent === text) return;
  keepingPlace(() => {
    alarm.textContent = text;
    alarm.hidden = !text;
  });
}

/** @param {unknown} error */
function complain(error) {
  const refuses = error instanceof Refusal;
  const cause = refuses ? `The gateway refuses: ${error.message}` : "The gateway does not answer.";
  const since = lastAnswer
    ? ` This is how things stood at ${timeOfDay(new Date(lastAnswer.at))}.`
    : "";
  showTitle(refuses ? "Gateway refuses" : "Gateway does not answer");
  showAlarm(cause + since);
}

/** It ends early when the tab comes into sight. */
function pause() {
  return new Promise((resume) => {
    setTimeout(resume, document.hidden ? HIDDEN_INTERVAL_MS : INTERVAL_MS);
    document.onvisibilitychange = () => document.hidden || resume(null);
  });
}

async function poll() {
  for (;;) {
    await update().then(() => showAlarm(""), complain);
    await pause();
  }
}

poll();
