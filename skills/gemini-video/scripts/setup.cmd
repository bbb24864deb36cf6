<# : Puts this skill's executable in place. Usage: scripts\setup.cmd [CHECKOUT or GIT_URL]
@setlocal
@set "SETUP_SCRIPT=%~f0"
@set "SETUP_SOURCE=%~1"
@powershell -NoProfile -NonInteractive -Command "Invoke-Expression ([IO.File]::ReadAllText($env:SETUP_SCRIPT))"
@exit /b %errorlevel%
cmd runs the lines above, and PowerShell takes them for a comment and runs the rest.
Generated from src/build/setup/ by `npm run reference`.
#>
$skill = 'gemini-video'
$exe = 'gen-video'

$folder = Split-Path (Split-Path $env:SETUP_SCRIPT)
$target = "$folder\bin\$exe.exe"
$draft = "$folder\bin\.$exe.$PID.exe"
$scratch = Join-Path ([IO.Path]::GetTempPath()) "quiver-$([Guid]::NewGuid())"
$state = @{ ask = "where Quiver's source is (a checkout or a git URL), and run this again with that as its argument" }
$ProgressPreference = 'SilentlyContinue'

function Say($text) { [Console]::Error.WriteLine($text) }
function Test-Command($name) { [bool](Get-Command $name -ErrorAction SilentlyContinue) }
function Test-Runs($file) { try { "$(& $file --version)".StartsWith("$exe ") } catch { $false } }
function Test-Checkout($path) {
  (Test-Path -LiteralPath "$path\src\commands\quiver\quiver.mjs") -and (Test-Path -LiteralPath "$path\skills\$skill\SKILL.md")
}
function Exit-IfReady { if (Test-Runs $target) { [Console]::WriteLine("bin\$exe.exe is ready."); exit 0 } }

function Install-FromCheckout($path) {
  if (-not (Test-Command node) -or [int]((node --version) -replace '^v(\d+).*', '$1') -lt 20) {
    $state.ask = 'to install Node 20 or later with npm, and run this again'
    return
  }
  Say "Building $exe from source. This can take a minute."
  node "$path\scripts\setup.mjs" --omit-dev
  if ($LASTEXITCODE -eq 0) { node "$path\src\commands\quiver\quiver.mjs" compile $skill $folder | Out-Null }
  if ($LASTEXITCODE -eq 0) { Exit-IfReady }
  $state.ask = 'to fix the error above, and run this again'
}

function Install-FromRelease {
  $null, $version, $url = Get-Content -LiteralPath "$folder\scripts\release"
  $archive = "$skill-$version-windows-x64.skill"
  Say "Downloading $archive."
  try {
    $ErrorActionPreference = 'Stop'
    foreach ($file in 'SHA256SUMS', $archive) { Invoke-WebRequest -UseBasicParsing "$url/$file" -OutFile "$scratch\$file" }
    $actual = (Get-FileHash -Algorithm SHA256 -LiteralPath "$scratch\$archive").Hash
    if ((Get-Content -LiteralPath "$scratch\SHA256SUMS") -notcontains "$actual  $archive") {
      throw "$archive does not match its checksum, so it was discarded."
    }
    Add-Type -AssemblyName System.IO.Compression.FileSystem
    [IO.Compression.ZipFile]::ExtractToDirectory("$scratch\$archive", "$scratch\skill")
    Copy-Item -LiteralPath "$scratch\skill\bin\$exe.exe" $draft -Force
    Move-Item -LiteralPath $draft $target -Force
  } catch { Say $_.Exception.Message }
  Exit-IfReady
}

function Install-Executable($source) {
  try { [void][IO.Directory]::CreateDirectory("$folder\bin"); [IO.File]::WriteAllText($draft, '') } catch {
    $state.ask = "to run $env:SETUP_SCRIPT in a terminal: that folder cannot be written from here, as in a sandbox"
    return
  }
  [void][IO.Directory]::CreateDirectory($scratch)
  if ($source) {
    $checkout = $source
    if (-not [IO.Directory]::Exists($source)) {
      $checkout = "$scratch\checkout"
      $env:GIT_TERMINAL_PROMPT = '0'
      git clone --quiet --depth 1 '--' ($source -replace '^git\+') $checkout
    }
    if (Test-Checkout $checkout) { Install-FromCheckout $checkout } else { Say "$source is not Quiver's source." }
    return
  }
  # scripts\checkout is a link into the checkout, where git may make links.
  $link = "$((Get-Item -LiteralPath "$folder\scripts\checkout" -ErrorAction SilentlyContinue).Target)"
  $linked = if ([IO.Path]::IsPathRooted($link)) { Split-Path $link } else { $folder }
  $checkout = "$folder\..\..", $linked, "$folder\..\..\.." | Where-Object { Test-Checkout $_ } | Select-Object -First 1
  if ($checkout) { Install-FromCheckout $checkout }
  if (Test-Command quiver.cmd) { quiver.cmd compile $skill $folder | Out-Null; Exit-IfReady }
  if (Test-Path -LiteralPath "$folder\scripts\release") { Install-FromRelease }
}

if (-not $env:SETUP_SOURCE) { Exit-IfReady }
try { Install-Executable $env:SETUP_SOURCE } finally {
  Remove-Item -LiteralPath $scratch, $draft -Recurse -Force -ErrorAction SilentlyContinue
}
Say "bin\$exe.exe is not set up. Ask the user $($state.ask)."
exit 1
