#!/usr/bin/env bash
# Usage: need.sh [chromium] [curl] [firefox] [nginx] [qemu] [systemd]
# Installs those that are missing, on Debian or Ubuntu. Elsewhere it says how.
set -euo pipefail

on_path() { for name; do PATH="$PATH:${SBIN-/usr/sbin}" command -v "$name" >/dev/null && return; done; }

present() {
	case $1 in
	chromium)
		[[ ${CHROMIUM-} || -d /Applications/Chromium.app ]] || on_path chromium chromium-browser ||
			compgen -G "$HOME/.cache/ms-playwright/chromium-*" >/dev/null ||
			compgen -G "$HOME/Library/Caches/ms-playwright/chromium-*" >/dev/null
		;;
	firefox) [[ ${FIREFOX-} || -d /Applications/Firefox.app ]] || on_path firefox-esr firefox ;;
	qemu) on_path qemu-aarch64 ;;
	systemd) [[ $OSTYPE != linux* ]] || on_path systemd-analyze ;; # its tests run only on Linux
	*) on_path "$1" ;;
	esac
}

explain() {
	echo "The tests need: ${missing[*]}. $1" >&2
	echo "Use your package manager, as in \`brew install ${missing[*]}\`. CHROMIUM and FIREFOX may name a browser's executable." >&2
	exit 1
}

offered() { [[ $(LC_ALL=C apt-cache policy "$1") =~ Candidate:\ [0-9] ]]; }

missing=()
for program; do present "$program" || missing+=("$program"); done
((${#missing[@]})) || exit 0

on_path apt-get || explain "Only on Debian and Ubuntu can they be installed for you."
sudo=()
if ((EUID != 0)); then
	on_path sudo || explain "Installing them takes root or sudo."
	sudo=(sudo)
fi
echo "The tests need: ${missing[*]}. About to install that with ${sudo[*]:+sudo }apt-get."
"${sudo[@]}" apt-get update -qq || explain "apt-get update failed."

packages=()
for program in "${missing[@]}"; do
	case $program in
	nginx) packages+=(nginx-light) ;;
	curl | systemd) packages+=("$program") ;;
	qemu) packages+=(qemu-user) ;;
	firefox) if offered firefox-esr; then packages+=(firefox-esr); else no_firefox=1; fi ;;
	chromium)
		if offered chromium; then
			packages+=(chromium)
			if offered chromium-headless-shell; then packages+=(chromium-headless-shell); fi
		else
			echo "Ubuntu's Chromium is a snap, which cannot read the tests' files. Installing Playwright's."
			npx --no-install playwright install --with-deps chromium || explain "Playwright could not install Chromium."
		fi
		;;
	esac
done
if ((${#packages[@]})); then
	echo "Installing ${packages[*]}."
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null ||
		explain "apt-get install failed."
fi
if [[ ${no_firefox-} ]]; then
	echo "Ubuntu offers Firefox only as a snap. Unpack the one from mozilla.org, and set FIREFOX to its executable." >&2
	exit 1
fi
