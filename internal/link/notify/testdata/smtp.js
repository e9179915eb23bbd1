// A mail server for the tests. It prints its port, then each message as a line of JSON.
const { SMTPServer } = require("smtp-server");
const { text } = require("node:stream/consumers");

const server = new SMTPServer({
  ...JSON.parse(process.argv[2]),
  onAuth: ({ username, password }, _, done) => (password === "pa:ss@word" ? done(null, { user: username }) : done(new Error("Wrong password"))),
  onData: async (stream, { envelope, user, secure }, done) => {
    const message = await text(stream);
    console.log(JSON.stringify({ to: envelope.rcptTo.map((to) => to.address), user, secure, message }));
    done();
  },
});
server.on("error", () => {});
server.listen(0, "127.0.0.1", () => console.log(server.server.address().port));
process.stdin.on("end", () => process.exit()).resume();
