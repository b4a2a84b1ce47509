// Options as the command line spells them.

const quoted = (word) => (/^[\w.:,+/=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const spelt = ([name, value]) => `--${name}=${value}`;

export const formatOptions = (options) => Object.entries(options).map(spelt).map(quoted).join(" ");

// Takes "--name=value", "--name value" and "--flag", quoted as for a shell.
export function parseOptions(text) {
  const piece = /'([^']*)'|"([^"]*)"|\\(.)/g;
  if (/['"\\]/.test(text.replace(piece, ""))) throw new Error("A quote in the options is not closed.");
  const words = (text.match(/(?:'[^']*'|"[^"]*"|\\.|\S)+/g) ?? []).map((word) => word.replace(piece, "$1$2$3"));
  const options = {};
  while (words.length) {
    const word = words.shift();
    const [, name, value] = word.match(/^--([\w-]+)(?:=(.*))?$/) ?? [];
    if (!name) throw new Error(`'${word}' is no option. Write them as for volute recon, such as --size 256.`);
    options[name] = value ?? (words.length && !words[0].startsWith("--") ? words.shift() : "true");
  }
  return options;
}

// `options` may name a variable for any of `roles`.
export function commandLine(entries, roles, options, output) {
  const fileOf = (role) => entries.find((entry) => entry.role === role)?.name;
  const path = (name) => (name.startsWith("-") ? `./${name}` : name);
  const spec = (role) => path(fileOf(role) ?? fileOf("data") ?? "demo.npz") + (options[role] ? `:${options[role]}` : "");
  const namesArray = (name) => roles.includes(name) && !(["field-map", "girf"].includes(name) && options[name] === "auto");
  const words = ["volute", "recon", spec("data")];
  for (const role of roles) if (role !== "data" && namesArray(role) && (fileOf(role) || options[role])) words.push(`--${role}`, spec(role));
  words.push(...Object.entries(options).filter(([name]) => !namesArray(name)).map(spelt));
  const simulate = entries.length ? "" : "volute simulate --phantom chest --coils 4 --model nufft --snr 40 -o demo.npz && ";
  return simulate + [...words, "-o", output].map(quoted).join(" ");
}
