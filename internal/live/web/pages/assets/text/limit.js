// Limits from outside the site file.

import { group } from "./group.js";

export const en = {
  limit: group({
    open: "Set a limit",
    title: "Temporary limit",
    about: "Keeps the power under this for a while, beside any other limits. The plan adapts at once.",
    power: "At most (kW)",
    scope: "For",
    wholeSite: "The whole site, building included",
    chargersAlone: "The chargers alone, plus any solar surplus",
    from: "From (now, if left empty)",
    until: "Until",
    set: "Set the limit",
    lift: "Lift",
    lifted: "The limit is lifted.",
    site: "The site",
    charging: "Charging from the grid",
    chargers: "chargers",
    siteInBrief: "site",
    circuit: (id) => `Circuit ${id}`,
    circuitsChargers: (id) => `Charging on ${id}`,
    endsAt: (time) => `until ${time}`,
    endsNever: "until further notice",
    inForce: (subject, kw, end) => `${subject} is limited to ${kw} ${end}.`,
    toCome: (subject, kw, from, end) => `${subject} will be limited to ${kw} from ${from} ${end}.`,
    setBy: (source) => `Set by ${source}.`,
    showAll: (count) => `Show all ${count} limits`,
    showFewer: "Show fewer",
  }),
  limitSources: group({
    section_14a: "The grid operator’s §14a signal is on.",
    section_14a_release: "Power returns in steps after a §14a signal.",
    mqtt: "Set over MQTT.",
  }),
};

/** @type {typeof en} */
export const zh = {
  limit: {
    open: "设置限额",
    title: "临时限额",
    about: "在一段时间内将功率控制在此值以下，其他限额同时有效。计划会立即调整。",
    power: "功率上限（kW）",
    scope: "适用范围",
    wholeSite: "全站（含建筑）",
    chargersAlone: "仅充电桩（光伏余电另计）",
    from: "开始（留空即现在）",
    until: "结束",
    set: "设置限额",
    lift: "解除",
    lifted: "限额已解除。",
    site: "全站功率",
    charging: "充电的电网取电功率",
    chargers: "充电桩",
    siteInBrief: "全站",
    circuit: (id) => `回路 ${id}`,
    circuitsChargers: (id) => `${id} 的充电功率`,
    endsAt: (time) => `直至 ${time}`,
    endsNever: "直至另行通知",
    inForce: (subject, kw, end) => `${subject}限制为 ${kw}，${end}。`,
    toCome: (subject, kw, from, end) => `自 ${from} 起，${subject}将限制为 ${kw}，${end}。`,
    setBy: (source) => `来源：${source}。`,
    showAll: (count) => `显示全部 ${count} 项限额`,
    showFewer: "收起",
  },
  limitSources: {
    section_14a: "电网运营商的 §14a 信号已生效。",
    section_14a_release: "§14a 信号结束后，功率分步恢复。",
    mqtt: "通过 MQTT 设置。",
  },
};
