// Meters, and the §14a signal.

import { group } from "./group.js";

export const en = {
  meters: group({
    grid: "Grid meter",
    solar: "Solar meter",
    onCircuit: (id) => `Meter on ${id}`,
    neverRead: "No reading has come yet.",
    silentSince: (time) => `The last reading came at ${time}.`,
    line: "Line",
    current: "Current",
    power: "Power",
    total: "Total",
    withoutChargers: "Without the chargers",
    exportIsNegative: "Export is negative.",
    productionIsPositive: "Production is positive.",
  }),
  meterChecks: group({
    pending: "To check this meter, charge a vehicle behind it for two minutes and unplug it. A one-phase vehicle also checks the order of the lines.",
    confirmed: "The meter has followed the chargers’ load up and down.",
    reversed: (lines) => `The meter counts backwards${lines && ` on ${lines}`}, so its readings are not used. Turn the clamps round, or add “invert: true” if it is every line.`,
    swapped: (lines) => `The lines seem to be swapped (${lines}). Check the meter’s clamps and voltage leads, and the chargers’ wiring in the site file.`,
    wrong_scale: (factor) => `The meter shows ${factor} times what the chargers draw. Check the ratio of its current transformers, or “scale”.`,
    blind: "The meter hardly moves when the chargers do. It must measure them too, at the right scale.",
    mismatched: "The meter’s power does not fit its currents. Check each “scale”, and “line_voltage”.",
  }),
  dimming: group({
    title: "§14a signals",
    keeps: (kw) => `During the grid operator’s signal, the chargers keep ${kw} from the grid, and any solar surplus.`,
    none: "No signal has come yet.",
    from: "From",
    until: "Until",
    lasts: "still on",
    by: "Given by",
    limit: "Limit",
    metAfter: "Met after",
    highest: "Highest since",
  }),
  dimmingInputs: group({ contact: "contact", silent_contact: "unreadable contact", api: "API", mqtt: "MQTT" }),
};

/** @type {typeof en} */
export const zh = {
  meters: {
    grid: "关口电表",
    solar: "光伏电表",
    onCircuit: (id) => `${id} 的电表`,
    neverRead: "尚未收到读数。",
    silentSince: (time) => `最近一次读数：${time}。`,
    line: "相",
    current: "电流",
    power: "功率",
    total: "合计",
    withoutChargers: "不含充电桩",
    exportIsNegative: "上网为负值。",
    productionIsPositive: "发电为正值。",
  },
  meterChecks: {
    pending: "如需校验此电表，请在其下游给一辆车充电两分钟后拔枪。用单相车辆还可校验相序。",
    confirmed: "电表读数与充电负荷的升降一致。",
    reversed: (lines) => `电表${lines && `的 ${lines} `}方向接反，其读数已不再采用。请调转互感器；若各相都接反，可添加“invert: true”。`,
    swapped: (lines) => `相线似乎接错（${lines}）。请检查电表的互感器、电压线，以及场站文件中充电桩的接线。`,
    wrong_scale: (factor) => `电表读数是充电桩实际用电的 ${factor} 倍。请检查互感器变比或“scale”。`,
    blind: "充电负荷变化时电表读数几乎不变。电表必须同时计量充电桩，且倍率正确。",
    mismatched: "电表的功率与电流不符。请检查各项“scale”和“line_voltage”。",
  },
  dimming: {
    title: "§14a 信号",
    keeps: (kw) => `电网运营商发出信号期间，充电桩可从电网取电 ${kw}，光伏余电另计。`,
    none: "尚未收到信号。",
    from: "开始",
    until: "结束",
    lasts: "仍在生效",
    by: "来源",
    limit: "限额",
    metAfter: "达标用时",
    highest: "达标后最高",
  },
  dimmingInputs: { contact: "触点", silent_contact: "触点无法读取", api: "API", mqtt: "MQTT" },
};
