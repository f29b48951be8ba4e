// Numbers and times as people read them. All text reaches the page through `make`, and so never as HTML.

const DAY_S = 86400;
const VALVES = new Set(["prv", "psv", "fcv", "tcv", "pbv", "gpv", "pcv"]);
let startClock = null;

const byId = (id) => document.getElementById(id);

function make(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "path"].includes(tag);
  const element = isDrawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

const formats = [];
function number(value, decimals = 0) {
  if (Number.isNaN(value)) return "";
  if (decimals > 7) return value ? value.toExponential(2) : "0";
  formats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return formats[decimals].format(value + 0);
}

const withUnit = (text, unit) => (text && unit ? `${text} ${unit}` : text);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const words = (code) =>
  VALVES.has(code) ? code.toUpperCase() : code.replaceAll(" ", ", ").replaceAll("_", " ");

function elapsed(seconds) {
  const two = (part) => String(part).padStart(2, "0");
  const rest = seconds % 60 ? `:${two(seconds % 60)}` : "";
  return `${Math.floor(seconds / 3600)}:${two(Math.floor(seconds / 60) % 60)}${rest}`;
}

function timeOfDay(clock) {
  const ofDay = clock % DAY_S;
  if (ofDay % (DAY_S / 2) === 0) return ofDay ? "noon" : "midnight";
  const onDial = ((ofDay + DAY_S / 2 - 3600) % (DAY_S / 2)) + 3600;
  return `${elapsed(onDial).replace(/^(\d+):00$/, "$1")} ${ofDay < DAY_S / 2 ? "am" : "pm"}`;
}

// Such as "day 2, 5 am (29:00)"; the time since the start alone if the clock is not known.
function moment(seconds) {
  const whole = Math.round(seconds);
  if (startClock === null) return elapsed(whole);
  const clock = (startClock % DAY_S) + whole;
  return `day ${Math.floor(clock / DAY_S) + 1}, ${timeOfDay(clock)} (${elapsed(whole)})`;
}

function cell(field, row) {
  const value = field.values[row];
  if (field.form === "text" || field.form === "figure") return value;
  if (field.form === "word") return words(value);
  if (Number.isNaN(value)) return "";
  if (field.form === "flag") return value ? "yes" : "no";
  return field.form === "time" ? moment(value) : number(value, field.values.decimals);
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}
