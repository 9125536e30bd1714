/** Whether 03/04/2026 has the day or the month first. */
export type DateOrder = "dmy" | "mdy";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const TIME =
  /(?:T|,? |,? at )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|GMT)? ?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const TIME_WITHOUT_COLONS = /^(\d{8}T\d\d)(\d\d)(\d\d)/;

const monthNumber = (name: string): number =>
  name.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;

/** The year must have four digits: in 03/04/26 both the century and the position of the year are ambiguous. */
function yearMonthDay(text: string, order: DateOrder): number[] | undefined {
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return yearFirst.slice(1).map(Number);
  const [, first, second, year] =
    /^(\w+)\.?[-/. ] ?(\w+)\.?,?[-/. ] ?(\d{4})$/.exec(text.replace(/(\d)(st|nd|rd|th)\b/, "$1")) ?? [];
  if (first === undefined || second === undefined) return undefined;
  if (/^\D/.test(first)) return [Number(year), monthNumber(first), Number(second)];
  if (/^\D/.test(second)) return [Number(year), monthNumber(second), Number(first)];
  return (order === "dmy" ? [year, second, first] : [year, first, second]).map(Number);
}

/** ISO 8601, or undefined if the text is no date in this order. A time without a zone is taken as UTC. */
export function readDate(text: string, order: DateOrder, withTime: boolean): string | undefined {
  const spaced = text.replace(/\s+/g, " ").replace(WEEKDAY, "").replace(TIME_WITHOUT_COLONS, "$1:$2:$3");
  const time = TIME.exec(spaced);
  const [year = 0, month = 0, day = 0] = yearMonthDay(time ? spaced.slice(0, time.index) : spaced, order) ?? [];
  const midnight = new Date(Date.UTC(year, month - 1, day));
  if (year < 100 || midnight.getUTCMonth() !== month - 1 || midnight.getUTCDate() !== day) return undefined;

  const [, hours = "0", minutes = "0", seconds = "0", fraction = "", half, sign, zoneHours = "0", zoneMinutes = "0"] =
    time ?? [];
  if (
    Number(hours) > (half ? 12 : 23) ||
    Number(zoneHours) > 14 ||
    [minutes, seconds, zoneMinutes].some((part) => Number(part) > 59)
  )
    return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  const clockMs =
    ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3));
  // A date field may come with a time of midnight. Any other time would be lost, so it is refused.
  if (!withTime) return clockMs === 0 ? midnight.toISOString().slice(0, 10) : undefined;
  const zoneMs = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
  return new Date(midnight.getTime() + clockMs - zoneMs).toISOString();
}
