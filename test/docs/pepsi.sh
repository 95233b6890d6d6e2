#!/usr/bin/env bash
# The `pepsi` of a page under test: the real one, except that servers go to the background.
if [[ $1 != serve && $1 != worker || " $* " == *" --help "* ]]; then
  exec node "$DOCS_COMMAND" "$@"
fi

name=worker-$$
if [[ $1 == serve ]]; then
  [[ " $* " == *" --port"* ]] || set -- "$@" --port "$DOCS_PORT"
  [[ " $* " =~ --port[\ =]([0-9]+) ]] && name=port-${BASH_REMATCH[1]}
fi
state=$DOCS_STATE/$name
# A server that has ended may linger as a zombie, so its end is recorded in a file.
if [[ -f $state.pid && ! -f $state.status ]]; then
  kill "$(<"$state.pid")"
  until [[ -f $state.status ]]; do sleep 0.05; done
fi
rm -f "$state".*

{
  node "$DOCS_COMMAND" "$@" &
  echo $! >"$state.pid"
  wait $!
  echo $? >"$state.status"
} >"$state.out" 2>"$state.err" &

# Both commands print one line when they are ready.
until [[ -s $state.out || -s $state.status ]]; do sleep 0.05; done
cat "$state.out"
cat "$state.err" >&2
[[ ! -s $state.status ]] || exit "$(<"$state.status")"
