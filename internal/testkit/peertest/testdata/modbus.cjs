// A Modbus TCP server from npm's modbus-serial. Each request is answered from devices.json as it is then.
const fs = require("node:fs");
const path = require("node:path");
const { ServerTCP } = require("modbus-serial");

const [host, port] = process.argv[2].split(":");
const file = path.join(process.argv[3], "devices.json");
const illegalAddress = { modbusErrorCode: 2, msg: "no such register" };

function read(table, first, count, unit) {
  const registers = JSON.parse(fs.readFileSync(file, "utf8"))[unit]?.[table] ?? {};
  const words = Array.from({ length: count }, (_, i) => registers[first + i]);
  if (words.includes(undefined)) throw illegalAddress;
  return words;
}

function write(address, word, unit) {
  read("Holding", address, 1, unit);
  const devices = JSON.parse(fs.readFileSync(file, "utf8"));
  devices[unit].Holding[address] = word;
  fs.writeFileSync(file, JSON.stringify(devices));
}

new ServerTCP({
  getHoldingRegister: (address, unit) => read("Holding", address, 1, unit)[0],
  getMultipleHoldingRegisters: (first, count, unit) => read("Holding", first, count, unit),
  getInputRegister: (address, unit) => read("Input", address, 1, unit)[0],
  getMultipleInputRegisters: (first, count, unit) => read("Input", first, count, unit),
  getCoil: (address, unit) => read("Coil", address, 1, unit)[0] === 1,
  getDiscreteInput: (address, unit) => read("Discrete", address, 1, unit)[0] === 1,
  setRegister: (address, word, unit) => write(address, word, unit),
}, { host, port: Number(port), unitID: 255 }).on("socketError", () => {});
