// The commands and flags of `pepsi`, for the API report. Help texts are left out: they may change.
import { createProgram } from '../dist/cli/src/program.js';

function describeOption({ flags, mandatory, argChoices, defaultValue }) {
  return [
    `  ${flags}`,
    mandatory && 'required',
    argChoices && `one of ${argChoices.join('|')}`,
    // That of --threads follows the machine.
    defaultValue !== undefined && !flags.startsWith('--threads') && `default ${defaultValue}`,
  ]
    .filter(Boolean)
    .join(', ');
}

function describeCommand(command, before) {
  const name = `${before} ${command.name()}`;
  return [
    [`${name} ${command.usage()}`, ...command.options.map(describeOption).sort()].join('\n'),
    ...command.commands.flatMap((each) => describeCommand(each, name)),
  ];
}

/** The report, as Markdown. */
export async function commandReport() {
  const commands = (await createProgram()).commands.flatMap((each) =>
    describeCommand(each, 'pepsi'),
  );
  return `## The commands and flags of "pepsi"\n\n\`\`\`text\n${commands.join('\n\n')}\n\`\`\`\n`;
}
