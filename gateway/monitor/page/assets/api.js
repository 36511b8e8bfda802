// What the gateway tells, as docs/api.md describes it.

/**
 * @typedef {object} Block
 * @property {string} text
 * @property {number} reads
 * @property {number} requests
 * @property {number} from_memory
 * @property {number} saved_s
 */

/**
 * @typedef {object} Write
 * @property {string} text
 * @property {number} total
 * @property {number} per_hour
 * @property {string} rule
 */

/**
 * @typedef {object} Device
 * @property {number} address
 * @property {string} name
 * @property {string} units
 * @property {"up" | "silent" | "offline" | "unreachable" | "unheard" | "unknown"} state
 * @property {boolean} polled
 * @property {boolean} down
 * @property {"in_step" | "out_of_step" | "counting"} step
 * @property {"min_interval" | "owed_reply" | "busy_device" | "other_read" | null} waits_for
 * @property {number | null} last_seen_s
 * @property {string | null} last_transaction
 * @property {boolean} answers_oddly
 * @property {number} response_timeout_ms
 * @property {boolean} timeout_stretched
 * @property {number | null} overdue_ms
 * @property {(number | null)[]} response_times_ms
 * @property {Record<string, number>} requests
 * @property {number} damaged_replies
 * @property {number} reads_asked_again
 * @property {number} requests_given_up
 * @property {Block[]} blocks
 * @property {Write[]} writes
 * @property {{text: string, age_s: number, is_fresh: boolean}[]} heard
 */

/**
 * @typedef {object} Line
 * @property {string} name
 * @property {boolean} up
 * @property {string} problem
 * @property {string} port
 * @property {"rtu" | "ascii" | "mbap"} framing
 * @property {string} wire
 * @property {boolean | null} echo
 * @property {number} response_timeout_ms
 * @property {"stretches" | "fixed" | "auto"} timeout_rule
 * @property {number} gap_ms
 * @property {boolean} listen_only
 * @property {number} queue_length
 * @property {number[]} load
 * @property {Record<string, number>} discarded
 * @property {{sent: number, answered: number}} markers
 * @property {{sent: number, answered: number}} probes
 * @property {Device[]} devices
 */

/**
 * @typedef {object} Listener
 * @property {string} name
 * @property {string} port
 * @property {"rtu" | "ascii"} framing
 * @property {string} wire
 * @property {boolean} up
 * @property {string} problem
 * @property {number} requests
 * @property {number} replies
 * @property {number} noise_bytes
 */

/**
 * @typedef {object} Master
 * @property {string} peer
 * @property {string} rule
 * @property {string} role
 * @property {number | null} connected_s
 * @property {Record<string, number>} line_share
 */

/**
 * @typedef {object} Advice
 * @property {string} kind
 * @property {string} text
 * @property {string} [line]
 * @property {number} [address]
 * @property {number} [unit]
 */

/** @typedef {{name: string, line: string, address: number}} MappedDevice */
/** @typedef {{name: string, address: number, value: string, unit: string, text?: string}} Value */
/** @typedef {{name: string, address: number, why: string}} Missing */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {number} uptime_s
 * @property {boolean} last_reload_successful
 * @property {number} last_event_id
 * @property {number} connections
 * @property {Line[]} lines
 * @property {Advice[]} advice
 * @property {Listener[]} serial_listeners
 * @property {Master[]} masters
 * @property {MappedDevice[]} mapped_devices
 */

/**
 * @typedef {object} Entry
 * @property {number} id
 * @property {number} time
 * @property {string} line
 * @property {number | null} address
 * @property {string} text
 * @property {string} received
 * @property {string} [device]
 * @property {string} [sent]
 * @property {string} [master]
 * @property {string} [purpose]
 * @property {string} [outcome]
 * @property {string} [discarded]
 */

/**
 * @typedef {object} GatewayEvent
 * @property {number} id
 * @property {number} time
 * @property {string} kind
 * @property {string} text
 * @property {string} [capture]
 */

const PATIENCE_MS = 4000;
/** The gateway gives a device 9 s. */
const VALUES_PATIENCE_MS = 9000 + PATIENCE_MS;

/** The gateway is there, but will not tell. */
export class Refusal extends Error {}

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
async function getText(path, signal) {
  const reply = await fetch(`api/v1/${path}`, { signal });
  if (!reply.ok) throw new Refusal(await reply.text());
  return reply.text();
}

/** @param {string} path */
async function get(path) {
  return JSON.parse(await getText(path, AbortSignal.timeout(PATIENCE_MS)));
}

/** @returns {Promise<Status>} */
export function getStatus() {
  return get("status");
}

/**
 * @param {number} after the id of the newest entry that is known
 * @returns {Promise<Entry[]>}
 */
export function getTraffic(after) {
  return get(`traffic?after=${after}`);
}

/**
 * @param {number} after an event's id
 * @returns {Promise<GatewayEvent[]>} oldest first
 */
export async function getEvents(after) {
  return (await get(`events?after=${after}`)).events;
}

/**
 * Has the device read. Its numbers stay as they are written, since JavaScript's have only 53 bits.
 * @param {string} device its name
 * @param {AbortSignal} signal
 * @returns {Promise<{values: Value[], missing?: Missing[]}>}
 */
export async function getValues(device, signal) {
  const text = await getText(
    `values?device=${encodeURIComponent(device)}`,
    AbortSignal.any([signal, AbortSignal.timeout(VALUES_PATIENCE_MS)]),
  );
  return JSON.parse(text.replaceAll(/"value":(-?\d[^,}]*)/g, '"value":"$1"'));
}
