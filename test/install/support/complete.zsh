# zsh -f complete.zsh SCRIPT LINE…: prints on one line each what Tab offers after each LINE.
# Zsh completes only in its line editor, so this types into a shell on a pseudo-terminal.
zmodload zsh/zpty
export SCRIPT=$1
shift
zpty inner zsh -f -i
zpty -w inner 'autoload -Uz compinit; compinit -u -D; source $SCRIPT; bindkey -e'
zpty -w inner 'compadd() { local -a found; (( ${@[(I)-[ADO]]} )) && { builtin compadd "$@"; return }; builtin compadd -O found "$@"; print -rl -- $found >> offered }'
zpty -w inner 'offer() { : > offered; zle complete-word; BUFFER=; print "FINI""SHED" }; zle -N offer; bindkey "^I" offer; print "REA""DY"'
zpty -r inner ignored '*READY*'
for line in "$@"; do
  zpty -wn inner "$line"$'\t'
  zpty -r inner ignored '*FINISHED*'
  print -r -- ${(f)"$(<offered)"}
done
zpty -d inner
