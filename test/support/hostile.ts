import { analyse } from "../../src/analysis/result.js";
import { sealed } from "../../src/files/digest.js";

const HOSTILE = "</svg></style><img src=x onerror=alert(1)>|`*[x](y)\u001b[2J$&";

/** A real result, with hostile text wherever users' text can reach. */
export function withHostileText(result) {
  const text = JSON.stringify(HOSTILE).slice(1, -1);
  const run = JSON.parse(
    JSON.stringify(result).replace(/multi-table|customerWithOrders|customers-orders|Customer#/g, (name) => name + text),
  );
  run.measurement.cells[0].causes = { [HOSTILE]: 1 };
  run.measurement.cells[0].failed = 1;
  run.notes.push({ code: "ids-missing", message: HOSTILE });
  return JSON.stringify(sealed(analyse(run)));
}
