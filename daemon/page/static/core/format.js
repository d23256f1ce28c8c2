// Numbers and times as people read them.

export const ZERO_C = 273.15;
export const NONE = "–";

const PREFIXES = [..."yzafpnµm", "", ..."kMG"];
const TAKES_A_PREFIX = ["A", "V", "S", "W", "s", "Ω"];

export const symbol = (unit) => (unit === "ohm" ? "Ω" : unit);
export const toCelsius = (kelvin) => (Number.isFinite(kelvin) ? kelvin - ZERO_C : null);

/** As "10.50 ± 0.21 nA". It rounds as the command line does, which a test holds it to. */
export function quantity(item) {
  if (!Number.isFinite(item?.value)) return "undetermined";
  const sigma = item.sigma > 0 ? item.sigma : 0;
  const size = Math.max(Math.abs(item.value), sigma);
  let exponent = size ? 3 * Math.floor(Math.log10(size) / 3) : 0;
  let unit = symbol(item.unit ?? "");
  const prefix = PREFIXES[exponent / 3 + 8];
  if (TAKES_A_PREFIX.includes(unit) && prefix !== undefined) unit = prefix + unit;
  else if (Math.abs(exponent) <= 3) exponent = 0;
  else unit = `× 1e${exponent} ${unit}`;
  const scale = 10 ** Math.max(exponent, -300);
  const value = item.value / scale;
  if (!sigma) return `${Number(value.toPrecision(5))} ${unit}`.trim();
  const decimals = Math.max(1 - Math.floor(Math.log10(Math.max(sigma / scale, 2e-5))), 0);
  const rounded = Math.max(Math.round((sigma / scale) * 10 ** decimals), 1) / 10 ** decimals;
  return `${value.toFixed(decimals)} ± ${rounded.toFixed(decimals)} ${unit}`.trim();
}

export function celsius(kelvin, decimals = 2) {
  return Number.isFinite(kelvin) ? `${toCelsius(kelvin).toFixed(decimals)} °C` : NONE;
}

export function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  if (hours) return `${hours} h ${padded(minutes)} min`;
  return minutes ? `${minutes} min ${padded(whole % 60)} s` : `${whole} s`;
}

/** As "2027-03-01 22:00:00", on the browser's clock. */
export function localTime(time) {
  const date = new Date(time);
  const shifted = new Date(date - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace("T", " ");
}

export function moment(time) {
  if (!time) return NONE;
  return localTime(time).slice(0, 16).replace(localTime(Date.now()).slice(0, 10), "today");
}

export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const deviceName = (device) => device || "(no name)";
