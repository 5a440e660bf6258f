@echo off
rem Sets up Python's packages once, and starts the launcher. That converts "input", or what is dropped here, to "output".
setlocal DisableDelayedExpansion
set "here=%~dp0"
set "name=%~nx0"
set dropped=%*
rem From here on paths are read between exclamation marks, which is safe whatever characters they have.
setlocal EnableDelayedExpansion
rem Under Wine, a percent sign gets lost from the path above. A double-click starts in this folder.
if not exist "!here!!name!" set "here=!cd!\"
set "python=!here!.venv\Scripts\python.exe"
set "leave=exit /b"
set status=2

rem Explorer quotes only paths with spaces, so an ampersand can cut the arguments short. Its command line is whole.
rem Closing the window at the end keeps cmd from running what follows the ampersand.
if not defined cmdcmdline goto check
set "line=!cmdcmdline!"
if "!line:&=!"=="!line!" goto check
if "!line:""=!"=="!line!" goto check
set "rest=!line:*%name%=!"
if "!rest!"=="!line!" goto check
set "dropped=!rest:~1,-1!"
set "leave=exit"

:check
if exist "!here!qgd2csv.py" goto packages
echo This file was started without the rest of its folder, as happens inside a ZIP file.
echo Right-click the ZIP file, choose Extract All, and start convert.bat in the new folder.
goto finish

:packages
set "source="
set "needs=needs the internet"
if exist "!here!wheels" set source=--no-index --find-links "!here!wheels"
if exist "!here!wheels" set "needs=takes its packages from the folder wheels"
"!python!" -c "import olefile, numpy, pandas" >nul 2>&1
if %errorlevel% equ 0 goto extras
set launcher=py
call py -c "import sys; assert sys.version_info >= (3, 10) and sys.maxsize > 2**32" >nul 2>&1
if %errorlevel% equ 0 goto install
set launcher=python
call python -c "import sys; assert sys.version_info >= (3, 10) and sys.maxsize > 2**32" >nul 2>&1
if %errorlevel% equ 0 goto install
call py -c "import sys; assert sys.maxsize < 2**32" >nul 2>&1
if %errorlevel% equ 0 goto narrow
call python -c "import sys; assert sys.maxsize < 2**32" >nul 2>&1
if %errorlevel% equ 0 goto narrow
echo Python 3.10 or later is needed. Get it from https://www.python.org/downloads/ and start this file again.
goto finish

:narrow
echo This PC has a 32-bit Python, for which there is no pandas.
echo Get the 64-bit one from https://www.python.org/downloads/ and start this file again.
goto finish

:install
echo Setting up. This is done once, takes a minute, and !needs!.
rem Packages of another Python must go. "call" would mangle a path with a percent sign, so it is given none.
pushd "!here!"
if exist qgd2csv.py call %launcher% -m venv --clear .venv
popd
"!python!" -m pip install --quiet !source! -r "!here!requirements.txt"
if %errorlevel% equ 0 goto extras
echo The setup failed, for the reason above. Start this file again when that is mended.
echo For a PC without the internet, see docs\start.md.
goto finish

:extras
rem Tables do without these, so either may fail, and they are tried once.
if exist "!here!.venv\extras.txt" goto convert
echo Installing the packages for pictures and for targets in Excel.
"!python!" -m pip install --quiet !source! matplotlib >nul 2>&1
"!python!" -m pip install --quiet !source! openpyxl >nul 2>&1
echo Delete this file to try matplotlib and openpyxl again.>"!here!.venv\extras.txt"

:convert
if not exist "!here!qgd2csv_extras\launcher.py" goto alone
"!python!" "!here!qgd2csv_extras\launcher.py" !dropped!
set status=%errorlevel%
goto finish

:alone
rem This file can have been copied with nothing but qgd2csv.py.
set "skip=--skip-existing"
set "line=x!dropped!"
if not "!line:--overwrite=!"=="!line!" set "skip="
"!python!" "!here!qgd2csv.py" --input-dir "!here!input" --output-dir "!here!output" --recursive !skip! !dropped!
set status=%errorlevel%

:finish
pause
%leave% %status%
