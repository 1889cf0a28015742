// @ts-check
// Runs each line of standard input, a JSON string of SQL, in one DuckDB database
// in memory, and answers with a line of JSON: the seconds taken and the rows.
import { createInterface } from "node:readline";
import { DuckDBInstance } from "@duckdb/node-api";

const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
const connection = await instance.connect();
for await (const line of createInterface({ input: process.stdin })) {
  /** @type {string} */
  const sql = JSON.parse(line);
  const start = performance.now();
  const result = await connection.runAndReadAll(sql);
  const seconds = (performance.now() - start) / 1000;
  console.log(JSON.stringify({ seconds, rows: result.getRows().map((row) => row.map(Number)) }));
}
