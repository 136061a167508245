// A time-stepped federate. It feeds the queue of surge.conf as fast as it can while jobs stay under a target time.
//
//   export WARPLINE_TOKEN=...
//   warpline run surge.conf --name surge --federates 127.0.0.1:7780 &
//   node driver.mjs ws://127.0.0.1:7780/api/runs/surge/federates/driver
//
// Node 22 has WebSocket built in. Node 20 needs --experimental-websocket.
const step = 5, target = 2;

const socket = new WebSocket(process.argv[2], { headers: { Authorization: `Bearer ${process.env.WARPLINE_TOKEN}` } });
const fail = message => { console.error(message); process.exit(1); };
socket.onerror = socket.onclose = () => fail('No connection. Check the address and WARPLINE_TOKEN, and that the run has begun.');
await new Promise(resolve => { socket.onopen = resolve; });

// Each request has exactly one reply: a grant, or an error.
async function ask(request) {
  socket.send(JSON.stringify(request));
  const reply = JSON.parse((await new Promise(resolve => { socket.onmessage = resolve; })).data);
  return reply.error ? fail(reply.error.message) : reply;
}

let grant = await ask({ op: 'join', lookahead: 0.5 });
let jobs = 1, sent = 0, done = 0;
while (!grant.end) {
  // Spread this step's jobs over it, beginning one lookahead from now.
  const times = Array.from({ length: jobs }, (_, i) => grant.time + 0.5 + i * (step - 0.5) / jobs);
  const send = times.map(time => ({ time, payload: { created: time } }));
  grant = await ask({ op: 'advance', time: grant.time + step, send });

  const worst = Math.max(0, ...grant.events.map(event => event.time - event.payload.created));
  sent += jobs;
  done += grant.events.length;
  jobs = worst > target ? Math.floor(jobs / 2) : jobs + 1;
}

console.log(JSON.stringify({ sent, done }));
socket.onclose = null;
socket.close();
