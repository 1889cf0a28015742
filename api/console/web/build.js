// Builds ../assets, which the binary embeds, with the licences of all that goes into them.
import { build } from "esbuild";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";

const outdir = process.argv[2] ?? "../assets";
rmSync(outdir, { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: ["src/main.tsx", "src/icon.svg"],
  outdir,
  bundle: true,
  splitting: true,
  minify: true,
  format: "esm",
  target: ["chrome123", "firefox120", "safari17.5"],
  loader: { ".woff2": "file", ".svg": "copy" },
  assetNames: "[name]",
  legalComments: "none",
  metafile: true,
});

const packages = new Set(Object.keys(metafile.inputs).flatMap((file) => file.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
const licences = [...packages].sort().map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  // A package with no such file only names its licence.
  const { license, homepage } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const text = file ? readFileSync(`${folder}/${file}`, "utf8") : `${license}: see ${homepage}`;
  return `${folder.replace("node_modules/", "")}\n\n${text.replaceAll("\r", "").trim()}\n`;
});
writeFileSync(`${outdir}/licences.txt`, licences.join(`\n${"-".repeat(80)}\n\n`));
