// Reads a Markdown page into the steps that test it. The conventions are in ../docs.test.ts.
const KINDS = {
  js: 'program',
  ts: 'program',
  sh: 'shell',
  console: 'shell',
  text: 'data',
  csv: 'data',
  json: 'data',
  mermaid: 'figure',
  math: 'figure',
};
const FLAGS = ['continues', 'background', 'fails', 'output', 'varies', 'slow', 'benchmark'];
const FENCE = /^([ >]*)(`{3,}|~{3,})([^\n`]*)\n([^]*?)^[ >]*\2[ \t]*$/gm;
const COMMENT = /<!--\s*test:((?:(?!-->)[^])*)-->\s*$/;

function readComment(comment = '') {
  const [heading, ...hidden] = comment.split('\n');
  const [list, skip] = heading.split(/\bskip\s+(?=\S)/);
  const marks = { needs: [], hidden: hidden.join('\n').trim(), skip: skip?.trim() };
  for (const item of list.split(',').filter((item) => item.trim())) {
    const [word, argument] = item.trim().split(/\s+/);
    if (FLAGS.includes(word) && !argument) marks[word] = true;
    else if (word === 'file' && argument) marks.file = argument;
    else if (word === 'needs' && argument) marks.needs.push(argument);
    else marks.problem = `A test comment cannot say "${item.trim()}".`;
  }
  return marks;
}

function* readBlocks(text) {
  let end = 0;
  for (const { 0: whole, 1: indent, 3: info, 4: body, index } of text.matchAll(FENCE)) {
    const before = text.slice(end, index);
    end = index + whole.length;
    const [language] = info.trim().split(/\s/);
    yield {
      line: text.slice(0, index).split('\n').length,
      language,
      kind: KINDS[language],
      code: body.replace(new RegExp(`^[ >]{0,${indent.length}}`, 'gm'), ''),
      adjacent: before.replace(COMMENT, '').trim() === '',
      ...readComment(COMMENT.exec(before)?.[1]),
    };
  }
}

/** Parts a terminal's transcript into what was typed and what came back. */
function readTranscript(transcript) {
  const typed = /^\$ ((?:.*\\\n)*.*\n)/gm;
  const code = Array.from(transcript.matchAll(typed), ([, command]) => command).join('');
  if (!code) return { problem: 'A console block needs a command after "$ ".' };
  return { code, stated: transcript.replace(typed, '').trim() || undefined };
}

/** The page's programs, scripts and files, in order. One that is ill-formed has a `problem`. */
export function readSteps(text) {
  const steps = [];
  let previous;
  for (const block of readBlocks(text.replaceAll('\r\n', '\n'))) {
    const isOutput = block.output || (block.adjacent && previous && previous === steps.at(-1));
    previous = block;
    if (block.language === 'console') Object.assign(block, readTranscript(block.code));
    if (block.hidden) block.code = `${block.hidden}\n${block.code}`;
    if (!block.kind && !block.file && !block.skip) {
      block.problem = `Blocks marked "${block.language}" cannot be run. Is it sh, js, ts or text?`;
    }
    if (/\bredis:\/\/|\bredis-server\b/.test(block.code)) block.needs.push('redis');

    if (block.problem || block.skip) {
      steps.push(block);
    } else if (block.continues) {
      const program = steps.findLast(({ kind }) => kind === 'program');
      if (!program) steps.push({ ...block, problem: 'There is no program to continue.' });
      else previous = join(program, block);
    } else if (block.kind === 'program' || block.kind === 'shell' || block.file) {
      steps.push(block);
    } else if (block.kind === 'data' && isOutput && !block.varies) {
      const source = steps.findLast(({ kind }) => kind === 'program' || kind === 'shell');
      if (source) source.stated = (source.stated ?? '') + block.code;
    }
  }
  return steps;
}

function join(program, block) {
  program.code += block.code;
  program.line += ` and ${block.line}`;
  program.needs.push(...block.needs);
  program.joined = true;
  for (const flag of FLAGS) program[flag] ||= block[flag];
  return program;
}
