// The links to billing back ends.

import { group } from "./group.js";

export const en = {
  backends: group({
    title: "Billing back ends",
    about: "These chargers keep their own back end for cards and billing. While it is away, their messages are queued here.",
    charger: "Charger",
    host: "Back end",
    link: "Link",
    since: "Since",
    queued: "Queued",
    profiles: "Its profiles",
    connected: "Connected",
    connecting: "Connecting",
    slow: "Slow or failing",
    unreachable: "Cannot be reached",
    not_accepted: "Has not accepted the charger",
    idle: "Waiting for the charger",
    removed: "No longer in the site file",
    setAside: (count) => `Messages that it refused: ${count}`,
    refusedSetting: (name) => `It was not allowed to change ${name}`,
  }),
};

/** @type {typeof en} */
export const zh = {
  backends: {
    title: "计费后台",
    about: "这些充电桩仍由原后台负责刷卡鉴权和计费。后台不可用时，其消息在本机排队。",
    charger: "充电桩",
    host: "后台",
    link: "连接",
    since: "起始时间",
    queued: "排队消息",
    profiles: "后台限值",
    connected: "已连接",
    connecting: "正在连接",
    slow: "响应缓慢或出错",
    unreachable: "无法连接",
    not_accepted: "尚未接受此充电桩",
    idle: "等待充电桩连接",
    removed: "已不在场站文件中",
    setAside: (count) => `被后台拒收的消息：${count}`,
    refusedSetting: (name) => `已阻止后台修改 ${name}`,
  },
};
