# make [demo | test | bench | paper | install | package]. docs/install.md describes the commands and their variables.
.DEFAULT_GOAL := plugin

include makefiles/setup.mk
include makefiles/commands.mk
