// Finished sessions.

import { group } from "./group.js";

export const en = {
  history: group({
    period: "Period",
    today: "Today",
    week: "7 days",
    month: "This month",
    lastMonth: "Last month",
    all: "All",
    export: "Export CSV",
    sessions: "Finished sessions",
    energy: "Energy",
    cost: "Energy cost",
    mean: (price) => `${price} per kWh on average`,
    each: (kwh) => `${kwh} a session`,
    saved: "Saved",
    against: (share, cost) => `${share} of the ${cost} that uncontrolled charging would cost`,
    method: "Uncontrolled means the same energy at full power from plug-in. Demand charges are not counted.",
    charger: "Charger",
    arrived: "Plugged in",
    left: "Left",
    requested: "Asked for",
    nothing: "No finished session began in this period.",
    newer: "Newer",
    older: "Older",
    noTariff: "Costs are shown once the site has a tariff with prices.",
  }),
};

/** @type {typeof en} */
export const zh = {
  history: {
    period: "时段",
    today: "今天",
    week: "近 7 天",
    month: "本月",
    lastMonth: "上月",
    all: "全部",
    export: "导出 CSV",
    sessions: "已结束的充电",
    energy: "电量",
    cost: "电费",
    mean: (price) => `平均每度 ${price}`,
    each: (kwh) => `平均每次 ${kwh}`,
    saved: "节省",
    against: (share, cost) => `无序充电需 ${cost}，节省 ${share}`,
    method: "无序充电指插枪后即以全功率充入相同电量。不含需量电费。",
    charger: "充电桩",
    arrived: "接入",
    left: "离开",
    requested: "需求",
    nothing: "此时段内没有已结束的充电。",
    newer: "上一页",
    older: "下一页",
    noTariff: "设置电价后才会显示费用。",
  },
};
