// Publishes a level with MQTT 3.1.1 and then 5, and prints what its own subscription hears.
import mqtt from "mqtt";

setTimeout(() => process.exit(1), 20_000).unref();
for (const protocolVersion of [4, 5]) {
  const client = await mqtt.connectAsync(process.argv[2], { protocolVersion, reconnectPeriod: 0 });
  const heard = new Promise((resolve) => client.on("message", (_, payload) => resolve(payload)));
  await client.subscribeAsync("sensors/Old Mill/#", { qos: 1 });
  await client.publishAsync("sensors/Old Mill/level", String(protocolVersion), { qos: 1 });
  console.log(`${protocolVersion} heard ${await heard}`);
  await client.endAsync();
}
